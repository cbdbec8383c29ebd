"""Taking the direct sound, which comes first, even where an echo is stronger."""

from dataclasses import replace

import numpy as np

from ..core import Arrivals, evenly
from ..range_differences import Peaks

# In standard deviations, a peak that noise seldom reaches; and the share of the strongest that a first one needs.
_CLEAR, _FIRST_SHARE = 4.2, 0.45
# Metres: a band-limited peak rings this far ahead of itself.
_RINGING = 0.08


def _first(places: np.ndarray, heights: np.ndarray, least: float) -> np.ndarray:
    """The index (..., 1), along the last axis, of the earliest peak that is high enough and no other's ringing."""
    near = np.abs(places[..., None] - places[..., None, :]) < _RINGING
    high = heights >= np.maximum(least, _FIRST_SHARE * heights.max(-1, keepdims=True))
    high &= heights >= (near * heights[..., None, :]).max(-1)
    return np.where(high, places, np.inf).argmin(-1)[..., None]


def played_arrivals(peaks: Peaks, guesses: np.ndarray | None = None, reach: float = 0.0) -> Arrivals:
    """Distances from peaks against a played sound: the first of each; or the highest within `reach` of `guesses`."""
    places, heights = peaks.differences + np.float32(peaks.window), peaks.strengths
    if guesses is None:
        chosen, least = _first(places, heights, _CLEAR), _CLEAR
    else:
        heights = heights * (np.abs(places - guesses[..., None]) < reach)
        chosen, least = heights.argmax(-1)[..., None], 0.75 * _CLEAR
    values, heights = (np.take_along_axis(own, chosen, -1)[..., 0] for own in (places, heights))
    values = np.where(heights >= least, values, np.nan)
    values[np.isfinite(values).sum(1) < 4] = np.nan
    return Arrivals(values, "toa", peaks.times, (heights * np.isfinite(values)).mean(1), runs=peaks.runs)


def earliest_agreed(peaks: Peaks, arrivals: Arrivals, tolerance: float) -> Arrivals:
    """Each arrival moved to the earliest one that the other microphones' peaks also vote for strongly."""
    values, count = arrivals.values.copy(), len(peaks.inverted)
    pairs, (first, second) = np.zeros((count, count), int), np.triu_indices(count, 1)
    pairs[first, second] = pairs[second, first] = np.arange(len(first))
    for j in [*range(count)] * 2:
        others = np.delete(np.arange(count), j)[evenly(count - 1, 12)]
        lags = peaks.differences[:, pairs[j, others]] * np.sign(others - j)[:, None]
        votes = (values[:, others, None] + lags).reshape(len(values), -1)
        weights = peaks.strengths[:, pairs[j, others]].reshape(votes.shape) * np.isfinite(votes)
        agreeing = (np.abs(votes[..., None] - votes[:, None]) < tolerance) * weights[:, None]
        support = agreeing.sum(2) * (np.count_nonzero(agreeing, axis=2) >= 3)
        centres = (agreeing * np.nan_to_num(votes)[:, None]).sum(2) / (agreeing.sum(2) + 1e-30)
        earliest = np.take_along_axis(centres, _first(centres, support, 1e-9), 1)[:, 0]
        values[:, j] = np.where(support.any(1) & (earliest < values[:, j] - _RINGING), earliest, values[:, j])
    return replace(arrivals, values=values)
