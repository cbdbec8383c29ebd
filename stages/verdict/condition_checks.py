"""Noise, reverberation and a narrow band, as the cause of a poor result."""

import numpy as np

from ..core import Finding, Status, row_medians
from ..signal_processing import Conditions

# The share of the sound in which the source must have been followed. In quiet rooms, talk reaches 0.6 or more,
# and a steady sound 0.75.
FOLLOWED, _FOLLOWED_IF_STEADY = 0.5, 0.7
# Decibels over the floor from which pauses show at all, and from which noise does not fill them.
_PAUSES, _CLEAR = 4.0, 10.0
# Seconds of reverberation beyond those of a room that people live in, as talk or music makes it seem.
_ECHOING = 1.0
# A band is narrow below so many Hz, provided that the direct sound reaches so many decibels within it.
_NARROW, _STRONG = 1500.0, -10.0


def poor_conditions(conditions: Conditions, severity: Status) -> Finding | None:
    """What the audio shows to be wrong with the sound, if anything."""
    direct, floor, seconds = (
        float(row_medians(values)) for values in (conditions.direct, conditions.above_floor, conditions.reverberation)
    )
    low, high = row_medians(conditions.band.T)
    if high - low < _NARROW and direct > _STRONG and floor > _PAUSES:
        return Finding("narrow_band", severity, (), {"low_hz": low, "high_hz": high}, ("broadband", "use_played"))
    if conditions.followed >= (FOLLOWED if floor > _PAUSES else _FOLLOWED_IF_STEADY):
        return None
    values = {"followed_share": conditions.followed}
    if np.isfinite(direct):
        values["direct_db"] = direct
    if seconds > _ECHOING:
        values["reverberation_seconds"] = seconds
        return Finding("reverberation", severity, (), values, ("clap_or_nearer", "use_played"))
    if floor < _CLEAR:
        values["above_floor_db"] = floor
        # Echoes grow with the source, so a louder one mends only noise.
        return Finding("noise_or_reverberation", severity, (), values, ("louder_clap_or_nearer", "use_played"))
    if np.isfinite(direct):
        return Finding("weak_direct_sound", severity, (), values, ("nearer", "use_played"))
    return None  # a clear sound that the channels do not share has another cause
