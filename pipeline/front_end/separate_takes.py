"""Telling that multichannel files, which were given as one recording, did not hear the same sound."""

import numpy as np

from ...stages.core import FEWEST_MICROPHONES
from ...stages.range_differences import Peaks
from .channel_set import ChannelSet

# Unrelated pairs all peak at the level of chance. In simulated rooms they spread over less than 0.1 of the margin by
# which pairs within a file stood above them, and related ones over more than all of it.
_MOST_SPREAD = 0.25


def are_unrelated(channels: ChannelSet, peaks: Peaks) -> bool:
    """Tell whether each file could be a take of its own, and no channel correlates with one of another file."""
    _, counts = np.unique(channels.files, return_counts=True)
    if len(counts) < 2 or counts.min() < FEWEST_MICROPHONES or peaks.runs is not None or not len(peaks.times):
        return False
    first, second = np.triu_indices(len(channels.live), 1)
    across = channels.files[first] != channels.files[second]
    heights = peaks.strengths[..., 0].mean(0)
    margin = np.median(heights[~across]) - np.median(heights[across])
    return bool(np.ptp(heights[across]) < _MOST_SPREAD * margin)
