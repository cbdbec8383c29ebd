"""Signs that files which were given as one recording never shared a clock."""

import numpy as np

from ...stages.core import Finding, Status
from ...stages.matching import LONGEST_FRAME_SECONDS
from ...stages.synchronisation import align_tracks
from ..settings import Config
from .channel_set import ChannelSet

# Sound crosses 40 m in this time, so a longer lag between files is their clocks' doing.
_PLAIN_OFFSET_SECONDS = 0.12


def too_far_apart(channels: ChannelSet, config: Config) -> Finding | None:
    """Make a failure if too few channels start within the longest frame of each other for any pass to succeed."""
    if config.clocks.unsynchronized or config.signal.frame_seconds or not channels.has_several_clocks:
        return None
    starts = file_starts(channels, config)
    channel_starts = np.array([starts.get(channels.tracks[file].name, np.nan) for file in channels.files])
    apart = np.abs(channel_starts[:, None] - channel_starts) > LONGEST_FRAME_SECONDS  # false for an unknown start
    together = (~apart).sum(1).max()
    return check_file_starts(starts, "failed") if together < channels.input.fewest else None


def file_starts(channels: ChannelSet, config: Config) -> dict[str, float]:
    """Estimate the second at which each file starts, by name. A file with no sound in common is left out."""
    alignment = align_tracks(channels.tracks, config.clocks, presumed_within=_PLAIN_OFFSET_SECONDS)
    return {track.name: track.start for track in alignment.tracks if track.name not in alignment.unaligned}


def check_file_starts(starts: dict[str, float], severity: Status) -> Finding | None:
    """Make a finding that names the files whose start is plainly not that of the rest, if there are any."""
    times = np.array(list(starts.values()))
    files = [name for name, start in starts.items() if abs(start - np.median(times)) > _PLAIN_OFFSET_SECONDS]
    if not files:
        return None
    values = {"seconds": float(np.ptp(times)), "files": files}
    return Finding("files_start_apart", severity, (), values, ("unsynchronized",))
