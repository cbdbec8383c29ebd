"""Range profiles: what each microphone hears before and after an arrival, with no peak picked."""

from dataclasses import dataclass

import numpy as np

from ..core import in_threads, parabolic_shift
from ..fitting import Fit
from ..range_differences import Peaks, correlations, lag_grid
from ..signal_processing import Frames

# Within this many metres of an arrival, a profile is mostly that arrival's own pulse.
SKIRT_METRES = 0.12
# The spacing of the lags, in metres, in a profile that is drawn from a played sound's peaks.
_PLAYED_STEP = 0.01
# The standard deviations that trying every speed adds to the noise in those peaks.
_BEST_OF_SPEEDS = 1.2
# A path is visible in this share of the frames, at this height in standard deviations.
_VISIBLE_SHARE = 0.5
_VISIBLE_HEIGHT = 2.2
# What is left of the correlation's artefacts puts a peak on a path in this share of the frames. It is the share of
# early outliers that the criterion expects.
_FALSE_SHARE = 0.03
# No peak counts for more than one of this height, so that a few loud frames cannot outvote the rest.
CERTAIN_HEIGHT = 4.5
# A lower peak than this is not taken as an arrival.
_LEAST_HEIGHT = 2.4
# A sample has about so many profiles, from 40 to 260 events.
_SAMPLE_PROFILES = 2000
_SAMPLE_EVENTS = (40, 260)
# The spectral values that one thread correlates at a time.
_BATCH_VALUES = 2**16


@dataclass(frozen=True)
class Profiles:
    """The correlation of each microphone with the source, round a given arrival.

    origins: (events, microphones) the arrivals that lags are counted from, in metres.
    levels: (events, microphones, lags) in standard deviations.
    step: the metres from one lag to the next.
    zero: the index of the lag at the origin.
    """

    origins: np.ndarray
    levels: np.ndarray
    step: float
    zero: int

    def ratios_at(self, lags: np.ndarray) -> np.ndarray:
        """Look up the log-likelihood ratios of a path at these lags (events, microphones), in metres."""
        cells = np.clip(np.rint(np.nan_to_num(lags) / self.step).astype(int) + self.zero, 0, self.levels.shape[2] - 1)
        return _against_noise(np.take_along_axis(self.levels, cells[..., None], 2)[..., 0])

    def peak_near(self, lags: np.ndarray, reach: float) -> np.ndarray:
        """Find the lag of the highest peak within `reach` of these lags (events, microphones); NaN if there is none."""
        span = round(reach / self.step)
        near = np.rint(np.nan_to_num(lags) / self.step).astype(int)[..., None] + np.arange(-span, span + 1)
        levels = np.take_along_axis(self.levels, np.clip(near + self.zero, 0, self.levels.shape[2] - 1), 2)
        at = levels[..., 1:-1].argmax(2)[..., None] + 1
        left, top, right = (np.take_along_axis(levels, at + k, 2)[..., 0] for k in (-1, 0, 1))
        is_peak = (top > _LEAST_HEIGHT) & (top > left) & (top > right)
        indices = np.take_along_axis(near, at, 2)[..., 0] + parabolic_shift(left, top, right)
        return np.where(is_peak, self.step * indices, np.nan)


def _against_noise(levels: np.ndarray) -> np.ndarray:
    heights = np.minimum(levels, CERTAIN_HEIGHT)
    return np.log(1 - _VISIBLE_SHARE + _VISIBLE_SHARE * np.exp(_VISIBLE_HEIGHT * heights - _VISIBLE_HEIGHT**2 / 2))


def path_ratios(levels: np.ndarray) -> np.ndarray:
    """Compute the log-likelihood ratios of a path at these levels, against noise with a false peak now and then."""
    ratios, share = _against_noise(levels), _FALSE_SHARE / _VISIBLE_SHARE
    return ratios - np.log(1 - share + share * np.exp(ratios))


def sample_events(fit: Fit, times: int = 1) -> np.ndarray:
    """Choose the rows of a sample of the events that fit: the one of highest quality from each stretch of time.

    times: how many times the usual size it has.
    """
    placed, quality = np.flatnonzero(fit.inliers.any(1)), fit.model.arrivals.quality
    count = min(len(placed), times * int(np.clip(_SAMPLE_PROFILES // len(fit.nodes), *_SAMPLE_EVENTS)))
    return np.array([rows[0 if quality is None else quality[rows].argmax()] for rows in np.array_split(placed, count)])


def measure_profiles(
    fit: Fit,
    rows: np.ndarray,
    frames: Frames | None,
    peaks: Peaks,
    speed_of_sound: float,
    *,
    before: float,
    after: float,
) -> Profiles:
    """Measure the profiles of these rows of a fit, whose events are the frames.

    Lags are counted from each arrival that fits, and otherwise from the predicted one. Without `frames`, the profiles
    are drawn from the peaks of a played sound.

    before, after: the metres of lag to cover.
    """
    inliers = fit.inliers[rows]
    origins = np.where(inliers, fit.model.arrivals.values[rows], fit.model.predicted(fit.nodes, fit.events)[rows])
    if not frames:
        return _against_played(peaks.only(rows), origins, before, after)
    spectra = frames.spectra if frames.echoing is None else frames.echoing
    wavenumbers = (2 * np.pi * np.fft.rfftfreq(frames.length, speed_of_sound / frames.rate)).astype(np.float32)
    leads = (origins - origins.mean(1, keepdims=True)).astype(np.float32)
    signs = np.where(peaks.inverted, -1, 1).astype(np.float32)
    step, reach = lag_grid(frames, speed_of_sound, max(before, after))
    zero, last = min(int(before / step), reach), min(int(after / step), reach)
    beside_pulse = np.abs(np.arange(-zero, last + 1)) >= round(SKIRT_METRES / step)
    levels = np.empty((*origins.shape, zero + last + 1), np.float32)

    def correlate_with_others(batch: np.ndarray) -> None:
        """Take the sum of the other channels, aligned on the source, as the source's sound."""
        phases = leads[batch, :, None] * wavenumbers
        aligned = spectra[rows[batch]] * (np.cos(phases) + 1j * np.sin(phases)) * signs[:, None]
        trusted = aligned * inliers[batch, :, None]
        curves = correlations(aligned, trusted.sum(1, keepdims=True) - trusted, reach)
        curves = curves[..., reach - zero : reach + last + 1]
        clutter = curves * beside_pulse
        noise = np.sqrt(np.pi / 2) * np.abs(clutter).mean(2, keepdims=True) + 1e-30
        levels[batch] = curves / noise

    size = _BATCH_VALUES // spectra[0].size + 1
    in_threads(correlate_with_others, np.split(np.arange(len(rows)), range(size, len(rows), size)))
    return Profiles(origins, levels, step, zero)


def _against_played(peaks: Peaks, origins: np.ndarray, before: float, after: float) -> Profiles:
    """Draw the profiles with a narrow hill for each of the receiver's peaks."""
    zero, last = round(before / _PLAYED_STEP), round(after / _PLAYED_STEP)
    lags = (peaks.differences + peaks.window - origins[..., None]) / _PLAYED_STEP + zero
    levels = np.zeros((*origins.shape, zero + last + 3), np.float32)
    event, microphone, peak = np.nonzero((lags > 2) & (lags < zero + last) & (peaks.strengths > 0))
    lags, heights = lags[event, microphone, peak], peaks.strengths[event, microphone, peak] - _BEST_OF_SPEEDS
    for offset in range(-2, 3):
        cells = np.rint(lags).astype(int) + offset
        np.maximum.at(levels, (event, microphone, cells), heights * (1 - (cells - lags) ** 2 / 6))
    return Profiles(origins, levels, _PLAYED_STEP, zero)
