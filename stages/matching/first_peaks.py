"""Taking the direct sound, which comes first, even where an echo is stronger."""

import numpy as np

from ..core import FEWEST_WITH_PLAYED, Arrivals
from ..range_differences import Peaks
from .direct_paths import along, direct_paths, nearest_paths
from .player_steps import with_player_steps

# In standard deviations, a peak that noise seldom reaches; and the share of the strongest that a first one needs.
_CLEAR, _FIRST_SHARE = 4.2, 0.45
# Metres: a band-limited peak rings this far ahead of itself.
_RINGING = 0.08


def _first(places: np.ndarray, heights: np.ndarray, least: float) -> np.ndarray:
    """The index, along the last axis, of the earliest peak that is high enough and no other's ringing."""
    near = np.abs(places[..., None] - places[..., None, :]) < _RINGING
    high = heights >= np.maximum(least, _FIRST_SHARE * heights.max(-1, keepdims=True))
    high &= heights >= (near * heights[..., None, :]).max(-1)
    return np.where(high, places, np.inf).argmin(-1)


def direct_arrivals(peaks: Peaks) -> tuple[Arrivals, Peaks]:
    """Distances from peaks against a played sound; and the peaks, with any further runs that those show."""
    if peaks.speeds is None:
        return _distances(peaks, _if_above(peaks, _first(peaks.differences, peaks.strengths, _CLEAR), _CLEAR)), peaks
    peaks = with_player_steps(peaks)
    return _distances(peaks, direct_paths(peaks)), peaks


def arrivals_near(peaks: Peaks, guesses: np.ndarray, reach: float) -> Arrivals:
    """Distances from the likeliest peaks within `reach` metres of guesses (frames, microphones)."""
    if peaks.speeds is not None:
        return _distances(peaks, nearest_paths(peaks, guesses - peaks.window, reach))
    heights = peaks.strengths * (np.abs(peaks.differences + peaks.window - guesses[..., None]) < reach)
    return _distances(peaks, np.where(heights.max(-1) >= 0.75 * _CLEAR, heights.argmax(-1), -1))


def _if_above(peaks: Peaks, chosen: np.ndarray, least: float) -> np.ndarray:
    return np.where(along(peaks.strengths, chosen) >= least, chosen, -1)


def _distances(peaks: Peaks, chosen: np.ndarray) -> Arrivals:
    chosen = np.where((chosen >= 0).sum(1, keepdims=True) < FEWEST_WITH_PLAYED, -1, chosen)
    values, quality = along(peaks.differences, chosen) + peaks.window, np.nan_to_num(along(peaks.strengths, chosen))
    return Arrivals(values, "toa", peaks.times, quality.mean(1), runs=peaks.runs, drifting=peaks.drifting)
