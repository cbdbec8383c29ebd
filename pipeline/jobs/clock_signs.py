"""Signs that files which were given as one recording never shared a clock."""

from dataclasses import replace

import numpy as np

from ...stages.clocks import align_tracks
from ...stages.core import Finding, Status
from ...stages.fitting import is_close, is_explained
from ...stages.matching import LONGEST_FRAME_SECONDS
from ...stages.verdict import STILL_SHARE
from ..settings import Config
from .channel_set import ChannelSet
from .measurements import Measurements
from .setup import Outcome

# Sound crosses 40 m in this time, so a longer lag between files is their clocks' doing.
_PLAIN_OFFSET_SECONDS = 0.12
_REPEATING_SOUND = Finding(
    "failed",
    "The sound repeats exactly, so it does not show when each recorder started.",
    "Start all recorders before the sound, or play the one from `micsurvey signal walk`, which never repeats.",
)


def separate_clocks(measured: Measurements, config: Config, outcome: Outcome) -> list[Finding]:
    """After a run of several files that did not go well: whether their clocks may be the cause."""
    channels, status = measured.channels, outcome.status
    if len(channels.tracks) < 2:
        return []
    if config.clocks.unsynchronized:
        misfit = status != "ok" and not (outcome.direct and is_explained(outcome.direct))
        unsure = misfit and align_tracks(channels.tracks, config.clocks).ambiguous
        return [replace(_REPEATING_SOUND, gravity=status)] if unsure else []
    if outcome.direct and is_explained(outcome.direct) and channels.is_complete:
        return []
    starts = _starts(channels, config)
    if finding := _far_apart(starts, "failed" if status == "failed" else "weak"):
        return [finding]
    # Separate clocks would not let even a part of the sound fit closely.
    fitted = outcome.direct and is_close(outcome.direct)
    if status == "failed" and len(starts) > 1 and measured.fixed_share < STILL_SHARE and not fitted:
        return [Finding("ok", "If these files come from separate recorders, run again with --unsynchronized.")]
    return []


def out_of_reach(channels: ChannelSet, config: Config) -> Finding | None:
    """The refusal, if too few channels lie within the longest frame of each other for any search to succeed."""
    if config.clocks.unsynchronized or config.signal.frame_seconds or not channels.has_several_clocks:
        return None
    starts = _starts(channels, config)
    channel_starts = np.array([starts.get(channels.tracks[file].name, np.nan) for file in channels.files])
    together = (~(np.abs(channel_starts[:, None] - channel_starts) > LONGEST_FRAME_SECONDS)).sum(1).max()
    return _far_apart(starts, "failed") if together < channels.input.fewest else None


def _starts(channels: ChannelSet, config: Config) -> dict[str, float]:
    """Seconds, for the files that have sound in common."""
    alignment = align_tracks(channels.tracks, config.clocks, presumed_within=_PLAIN_OFFSET_SECONDS)
    return {track.name: track.start for track in alignment.tracks if track.name not in alignment.strangers}


def _far_apart(starts: dict[str, float], gravity: Status) -> Finding | None:
    times = np.array(list(starts.values()))
    if not (late := [name for name, start in starts.items() if abs(start - np.median(times)) > _PLAIN_OFFSET_SECONDS]):
        return None
    message = (
        f"The files do not share a clock: their sound is up to {np.ptp(times):.2f} s apart "
        f"({', '.join(late[:3])}{', ...' * (len(late) > 3)})."
    )
    return Finding(gravity, message, "Run again with --unsynchronized.")
