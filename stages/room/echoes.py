"""Measuring the echoes: what follows the direct sound at each microphone."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..core import in_threads, parabolic_shift
from ..fitting import Fit
from ..range_differences import Peaks, correlations, lag_grid
from ..signal_processing import Frames

_CELLS, _FEWEST_EVENTS, _MOST_EVENTS = 2000, 40, 260
# Metres: nearer than the first, an echo is lost in the direct sound.
_LAGS = (0.12, 7.5)
# In standard deviations of the correlation.
_PEAK, _HIGHEST = 2.6, 8.0
# For the receiver's peaks: metres, and the standard deviations that trying every speed adds to noise.
_STEP, _BEST_OF_SPEEDS = 0.01, 1.2
# An echo shows in this share of the frames, at this height in standard deviations; none counts for more than the last.
_SHOWN, _HEIGHT, _SURE = 0.5, 2.2, 4.5
_MOST_PEAKS, _BATCH_VALUES = 5000, 2**16


@dataclass(frozen=True)
class Echoes:
    """The correlations after the direct sound, for a sample of a fit's events, and their peaks.

    rows: (events,) the events' rows in the fit.
    direct: (events, microphones) the arrivals that the lags are counted from.
    levels: (events, microphones, lags) in standard deviations, every `step` metres.
    event, microphone, lag, weight: (peaks,) the strongest peaks of the levels.
    recorded: (events, microphones) false where there is no sound at all, as in a place that a microphone has left.
    """

    rows: np.ndarray
    direct: np.ndarray
    levels: np.ndarray
    step: float
    event: np.ndarray
    microphone: np.ndarray
    lag: np.ndarray
    weight: np.ndarray
    recorded: np.ndarray

    @property
    def spans(self) -> np.ndarray:
        """The share (microphones,) of the events that each one recorded, and not less than one event's."""
        return np.maximum(self.recorded.sum(0), 1) / len(self.rows)

    @property
    def later_places(self) -> np.ndarray:
        """A mask (microphones,) of the columns that take over from the one before, whose microphone has moved."""
        return np.append(False, ~(self.recorded[:, 1:] & self.recorded[:, :-1]).any(0))

    @cached_property
    def ratios(self) -> np.ndarray:
        """The log-likelihood ratios (events, microphones, lags) of an echo against none."""
        return np.log(1 - _SHOWN + _SHOWN * np.exp(_HEIGHT * np.minimum(self.levels, _SURE) - _HEIGHT**2 / 2))


def find_echoes(fit: Fit, frames: Frames | None, peaks: Peaks, speed_of_sound: float) -> Echoes:
    """Measure the echoes in a sample of the fit's events: from the frames, or else from a played sound's peaks."""
    count, placed, quality = len(fit.nodes), np.flatnonzero(fit.inliers.any(1)), fit.model.arrivals.quality
    runs = np.array_split(placed, min(len(placed), int(np.clip(_CELLS // count, _FEWEST_EVENTS, _MOST_EVENTS))))
    rows = np.array([run[0 if quality is None else quality[run].argmax()] for run in runs])
    inliers = fit.inliers[rows]
    direct = np.where(inliers, fit.model.arrivals.values[rows], fit.model.predicted(fit.nodes, fit.events)[rows])
    if frames:
        step, levels = _against_others(frames, rows, direct, inliers, peaks.inverted, speed_of_sound)
    else:
        step, levels = _STEP, _against_played(peaks.only(rows), direct)
    left, top, right = levels[..., :-2], levels[..., 1:-1], levels[..., 2:]
    at = np.nonzero((top > _PEAK) & (top > left) & (top >= right))
    at = tuple(index[np.argsort(-top[at])[:_MOST_PEAKS]] for index in at)
    lags = step * (at[2] + 1 + parabolic_shift(left[at], top[at], right[at]))
    weights = np.minimum(top[at], _HIGHEST).astype(float) - 2
    recorded = (frames.spectra if frames else peaks.strengths)[rows].any(2)
    return Echoes(rows, direct, levels, step, at[0], at[1], lags, weights, recorded)


def _against_others(
    frames: Frames, rows: np.ndarray, direct: np.ndarray, inliers: np.ndarray, inverted: np.ndarray, speed: float
) -> tuple[float, np.ndarray]:
    """Correlate each channel with the aligned sum of the others. Return the step in metres, and the levels."""
    spectra = frames.spectra if frames.echoing is None else frames.echoing
    turns = (2 * np.pi * np.fft.rfftfreq(frames.length, speed / frames.rate)).astype(np.float32)
    leads, signs = (direct - direct.mean(1, keepdims=True)).astype(np.float32), np.where(inverted, -1, 1)
    step, reach = lag_grid(frames, speed, _LAGS[1])
    levels = np.empty((*direct.shape, reach + 1), np.float32)

    def work(batch: np.ndarray) -> None:
        phases = leads[batch, :, None] * turns
        aligned = spectra[rows[batch]] * (np.cos(phases) + 1j * np.sin(phases)) * signs.astype(np.float32)[:, None]
        trusted = aligned * inliers[batch, :, None]
        found = correlations(aligned, trusted.sum(1, keepdims=True) - trusted, reach)[..., reach:]
        found[..., : round(_LAGS[0] / step)] = 0
        levels[batch] = found / (np.sqrt(np.pi / 2) * np.abs(found).mean(2, keepdims=True) + 1e-30)

    size = _BATCH_VALUES // spectra[0].size + 1
    in_threads(work, np.split(np.arange(len(rows)), range(size, len(rows), size)))
    return step, levels


def _against_played(peaks: Peaks, direct: np.ndarray) -> np.ndarray:
    """Build the levels from a played sound's peaks, with a narrow hill for each."""
    lags = (peaks.differences + peaks.window - direct[..., None]) / _STEP
    levels = np.zeros((*direct.shape, round(_LAGS[1] / _STEP) + 3), np.float32)
    event, microphone, peak = np.nonzero((lags > _LAGS[0] / _STEP) & (lags < _LAGS[1] / _STEP) & (peaks.strengths > 0))
    lags, heights = lags[event, microphone, peak], peaks.strengths[event, microphone, peak] - _BEST_OF_SPEEDS
    for near in range(-2, 3):
        cells = np.rint(lags).astype(int) + near
        np.maximum.at(levels, (event, microphone, cells), heights * (1 - (cells - lags) ** 2 / 6))
    return levels
