"""Naming noise, reverberation or a narrow band as the cause of a poor result.

This judges the audio and not the fit, so it is not among `CHECKS`. The pipeline calls it once the search has ended.
"""

import numpy as np

from ..core import Finding, Status, row_medians
from ..signal_processing import Conditions

# The share of the sound in which the source must have been followed. In quiet rooms, talk reaches 0.6 or more.
FOLLOWED = 0.5
# The same for a sound without pauses, which there reaches 0.75.
_FOLLOWED_IF_STEADY = 0.7
# The loud moments' level above the floor from which pauses show at all.
_PAUSES_DB = 4.0
# The level from which noise does not fill the pauses.
_CLEAR_PAUSES_DB = 10.0
# A reverberation time beyond that of a room that people live in, as talk or music makes it seem.
_REVERBERANT_SECONDS = 1.0
# A band is narrow if it is less wide than this.
_NARROW_BAND_HZ = 1500.0
# A band counts as narrow only if the direct sound is this strong in it. A faint sound seems narrow whatever its band.
_STRONG_DIRECT_DB = -10.0


def poor_conditions(conditions: Conditions, severity: Status) -> Finding | None:
    """Name what the audio shows to be wrong with the sound, if anything, from the median channel.

    A narrow band is named however well the source was followed. The other causes are named only if it seldom was.
    """
    direct_db = float(row_medians(conditions.direct))
    above_floor_db = float(row_medians(conditions.above_floor))
    reverberation_seconds = float(row_medians(conditions.reverberation))
    low, high = row_medians(conditions.band.T)
    has_pauses = above_floor_db > _PAUSES_DB
    if high - low < _NARROW_BAND_HZ and direct_db > _STRONG_DIRECT_DB and has_pauses:
        return Finding("narrow_band", severity, (), {"low_hz": low, "high_hz": high}, ("broadband", "use_played"))
    if conditions.followed >= (FOLLOWED if has_pauses else _FOLLOWED_IF_STEADY):
        return None
    values = {"followed_share": conditions.followed}
    if np.isfinite(direct_db):
        values["direct_db"] = direct_db
    if reverberation_seconds > _REVERBERANT_SECONDS:
        values["reverberation_seconds"] = reverberation_seconds
        return Finding("reverberation", severity, (), values, ("clap_or_nearer", "use_played"))
    if above_floor_db < _CLEAR_PAUSES_DB:
        values["above_floor_db"] = above_floor_db
        # Without pauses the two sound alike. Echoes grow with the source, so a louder one mends only noise.
        return Finding("noise_or_reverberation", severity, (), values, ("louder_clap_or_nearer", "use_played"))
    if np.isfinite(direct_db):
        return Finding("weak_direct_sound", severity, (), values, ("nearer", "use_played"))
    return None  # a clear sound that the channels do not share has another cause
