"""Signs that files which were given as one recording never shared a clock."""

import numpy as np

from ...stages.core import Finding, Status
from ...stages.matching import LONGEST_FRAME_SECONDS
from ...stages.synchronisation import align_tracks
from ..settings import Config
from .channel_set import ChannelSet

# Sound crosses 40 m in this time, so a longer lag between files is their clocks' doing.
_PLAIN_OFFSET_SECONDS = 0.12


def out_of_reach(channels: ChannelSet, config: Config) -> Finding | None:
    """The refusal, if too few channels lie within the longest frame of each other for any search to succeed."""
    if config.clocks.unsynchronized or config.signal.frame_seconds or not channels.has_several_clocks:
        return None
    starts = file_starts(channels, config)
    channel_starts = np.array([starts.get(channels.tracks[file].name, np.nan) for file in channels.files])
    together = (~(np.abs(channel_starts[:, None] - channel_starts) > LONGEST_FRAME_SECONDS)).sum(1).max()
    return far_apart(starts, "failed") if together < channels.input.fewest else None


def file_starts(channels: ChannelSet, config: Config) -> dict[str, float]:
    """Seconds, for the files that have sound in common."""
    alignment = align_tracks(channels.tracks, config.clocks, presumed_within=_PLAIN_OFFSET_SECONDS)
    return {track.name: track.start for track in alignment.tracks if track.name not in alignment.strangers}


def far_apart(starts: dict[str, float], severity: Status) -> Finding | None:
    times = np.array(list(starts.values()))
    if not (late := [name for name, start in starts.items() if abs(start - np.median(times)) > _PLAIN_OFFSET_SECONDS]):
        return None
    values = {"seconds": float(np.ptp(times)), "files": late}
    return Finding("files_start_apart", severity, (), values, ("unsynchronized",))
