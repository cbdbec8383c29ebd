"""Taking the direct sound, which comes first, even where an echo is stronger."""

import numpy as np

from ..core import Arrivals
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
    values, heights = (np.take_along_axis(array, chosen, -1)[..., 0] for array in (places, heights))
    values = np.where(heights >= least, values, np.nan)
    values[np.isfinite(values).sum(1) < 4] = np.nan
    quality = (heights * np.isfinite(values)).mean(1)
    return Arrivals(values, "toa", peaks.times, quality, runs=peaks.runs, drifting=peaks.drifting)
