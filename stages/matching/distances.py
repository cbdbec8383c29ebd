"""Distances from peaks against a played sound. The direct sound comes first, even where an echo is stronger.

`Peaks.window` is added to every range to keep it positive, so the distances of a run share an unknown offset.
"""

import numpy as np

from ..core import FEWEST_WITH_PLAYED, Arrivals
from ..range_differences import Peaks
from .direct_paths import likeliest_peaks_near, track_direct_paths
from .player_steps import split_runs_at_steps
from .voting import RINGING_METRES

# Noise seldom reaches this height.
_CLEAR_SIGMAS = 4.2
# A first peak needs this share of the strongest peak's height.
_FIRST_SHARE = 0.45


def direct_distances(peaks: Peaks) -> tuple[Arrivals, Peaks]:
    """Choose each microphone's direct path: by tracking if the peaks have speeds, and otherwise its first clear peak.

    Returns the distances, and the peaks with any further runs of playback that they show.
    """
    if peaks.speeds is None:
        return _as_arrivals(peaks, _first_clear_peaks(peaks)), peaks
    peaks = split_runs_at_steps(peaks)
    return _as_arrivals(peaks, track_direct_paths(peaks)), peaks


def arrivals_near(peaks: Peaks, guesses: np.ndarray, reach: float) -> Arrivals:
    """Take the distances from the likeliest peaks within `reach` metres of guesses (frames, microphones)."""
    if peaks.speeds is not None:
        return _as_arrivals(peaks, likeliest_peaks_near(peaks, guesses - peaks.window, reach))
    heights = peaks.strengths * (np.abs(peaks.differences + peaks.window - guesses[..., None]) < reach)
    return _as_arrivals(peaks, np.where(heights.max(-1) >= 0.75 * _CLEAR_SIGMAS, heights.argmax(-1), -1))


def _first_clear_peaks(peaks: Peaks) -> np.ndarray:
    """Return (frames, microphones) the index of the earliest high peak that is not another's ringing, or -1."""
    ranges, heights = peaks.differences, peaks.strengths
    near = np.abs(ranges[..., None] - ranges[..., None, :]) < RINGING_METRES
    high = heights >= np.maximum(_CLEAR_SIGMAS, _FIRST_SHARE * heights.max(-1, keepdims=True))
    high &= heights >= (near * heights[..., None, :]).max(-1)
    first = np.where(high, ranges, np.inf).argmin(-1)
    return np.where(_take_chosen(heights, first) >= _CLEAR_SIGMAS, first, -1)


def _as_arrivals(peaks: Peaks, chosen: np.ndarray) -> Arrivals:
    """Make a table of the chosen peaks (frames, microphones), leaving empty the frames that have too few."""
    chosen = np.where((chosen >= 0).sum(1, keepdims=True) < FEWEST_WITH_PLAYED, -1, chosen)
    distances = _take_chosen(peaks.differences, chosen) + peaks.window
    quality = np.nan_to_num(_take_chosen(peaks.strengths, chosen)).mean(1)
    return Arrivals(distances, "toa", peaks.times, quality, runs=peaks.runs, drifting=peaks.drifting)


def _take_chosen(values: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    """Index values (frames, microphones, peaks) by the chosen peaks (frames, microphones), with NaN for -1."""
    return np.where(chosen >= 0, np.take_along_axis(values, chosen[..., None], 2)[..., 0], np.nan)
