"""Rejecting arrivals that jump from frame to frame, as those of a carried source cannot."""

from dataclasses import replace

import numpy as np

from ..core import Arrivals, differences_without_offset
from ..range_differences import Peaks

# Frames within this time of each other are compared.
_NEIGHBOUR_SECONDS = 0.16
# A channel's steadiness is judged over this many frames on either side.
_STEADY_FRAMES = 30
# It is erratic if less than this share of its comparisons there agree.
_STEADY_SHARE = 0.25


def keep_continuous(arrivals: Arrivals, peaks: Peaks, tolerance: float, max_speed: float) -> Arrivals:
    """Drop the arrivals that no nearby frame confirms, and those of a channel while it is erratic.

    Two arrivals agree if they differ by less than `tolerance` metres, plus what `max_speed` in m/s allows.
    """
    values = arrivals.values
    confirmed = np.zeros(values.shape, bool)
    has_neighbour = np.zeros(len(values), bool)
    comparisons = np.zeros(values.shape)
    agreements = np.zeros(values.shape)
    for step in range(1, min(5, len(values))):
        later, earlier = slice(step, None), slice(None, -step)
        gaps = peaks.times[later] - peaks.times[earlier]
        jumps = np.abs(differences_without_offset(values[later], values[earlier]))
        agree = jumps < (tolerance + max_speed * gaps)[:, None]
        comparable = ((gaps < _NEIGHBOUR_SECONDS) & (agree.sum(1) >= arrivals.unknowns))[:, None] & np.isfinite(jumps)
        for side in (later, earlier):
            confirmed[side] |= agree & comparable
            has_neighbour[side] |= gaps < _NEIGHBOUR_SECONDS / 2
        # Overlapping frames share their noise and may confirm it, so steadiness is judged on distinct frames.
        independent = comparable & (gaps > 0.7 * peaks.taper)[:, None]
        comparisons[later] += independent
        agreements[later] += independent & agree
    comparisons, agreements = _nearby_sums(comparisons), _nearby_sums(agreements)
    erratic = (comparisons >= 8) & (agreements < _STEADY_SHARE * comparisons)
    kept = np.isfinite(values) & (confirmed | ~has_neighbour[:, None]) & ~erratic
    kept &= (kept.sum(1) > arrivals.unknowns)[:, None]
    return replace(arrivals, values=np.where(kept, values, np.nan))


def _nearby_sums(counts: np.ndarray) -> np.ndarray:
    """Sum counts (frames, microphones) over each frame and `_STEADY_FRAMES` on either side.

    Most runs would otherwise import `scipy.ndimage` for this alone, which takes 0.06 s of CPU time.
    """
    running = np.cumsum(np.pad(counts, ((_STEADY_FRAMES + 1, _STEADY_FRAMES), (0, 0))), axis=0)
    return running[2 * _STEADY_FRAMES + 1 :] - running[: len(counts)]
