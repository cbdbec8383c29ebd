"""A few GCC-PHAT peaks for each pair of microphones in each frame."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ..core import evenly, in_threads, irfft, kernel
from ..signal_processing import Frames
from .options import RangeDifferencesOptions
from .stacking import HALO, SlantStack

# Beyond this share of the taper, two windows overlap too little for a peak to show.
WIDEST_LAG = 0.4
# At twice the sample rate, a parabola finds a peak to a hundredth of a sample.
_UPSAMPLING = 2
_BATCH_SAMPLES = 2**17
# Of the pairs' leanings, the net share that one set of polarities explains: up to 0.63 where the sound is too narrow or
# faint to show any, and over 0.9 where it shows them.
_CONSISTENT = 0.75
# Twice the votes that an arrival mostly needs.
_FEWEST_PARTNERS = 8


@dataclass(frozen=True)
class Peaks:
    """For pairs i < j, in the order of `numpy.triu_indices`, strongest first.

    differences: (frames, pairs, peaks) range at i minus range at j, in metres.
    strengths: the same shape, in standard deviations of the correlation; 0 where there is no peak.
    window: the largest difference looked for, in metres. inverted: (channels,) whose polarity was corrected.
    pooled, drifting: as for `Frames`. runs: (frames,) if set, each "pair" is one microphone and the played sound.
    speeds: like `differences`, how fast each range grows, in metres a second, if that was measured.
    """

    differences: np.ndarray
    strengths: np.ndarray
    times: np.ndarray
    window: float
    inverted: np.ndarray
    separate: bool
    taper: float
    pooled: bool = False
    runs: np.ndarray | None = None
    drifting: bool = True
    speeds: np.ndarray | None = None

    def only(self, chosen: np.ndarray) -> Peaks:
        differences, strengths, times = (array[chosen] for array in (self.differences, self.strengths, self.times))
        runs, speeds = (None if array is None else array[chosen] for array in (self.runs, self.speeds))
        return replace(self, differences=differences, strengths=strengths, times=times, runs=runs, speeds=speeds)

    def channels(self, chosen: np.ndarray) -> Peaks:
        """The peaks among only these channels, by rising index."""
        count = len(self.inverted)
        first, second = np.triu_indices(count, 1) if self.runs is None else (np.arange(count),) * 2
        pairs = np.isin(first, chosen) & np.isin(second, chosen)
        if pairs.all():
            return self
        differences, strengths = self.differences[:, pairs], self.strengths[:, pairs]
        speeds = None if self.speeds is None else self.speeds[:, pairs]
        return replace(
            self, differences=differences, strengths=strengths, speeds=speeds, inverted=self.inverted[chosen]
        )

    def between(self, groups: np.ndarray) -> Peaks:
        """Without the peaks of pairs within a device that has enough partners outside. groups: (channels,), or -1.

        Between close microphones, echoes merge with the direct peak and draw it some 4% towards zero lag, which passes
        for a higher source. Between distant ones they have peaks of their own.
        """
        within = (groups[:, None] == groups) & (groups >= 0)
        within &= (~within).sum(1) >= _FEWEST_PARTNERS
        if self.runs is not None or not within.any():
            return self
        return replace(self, strengths=self.strengths * ~within[np.triu_indices(len(groups), 1)][:, None])

    def routed(self, routes: np.ndarray) -> Peaks:
        """As `Arrivals.routed`."""
        count, inverted = len(self.inverted), self.inverted[routes.max(0)]
        pairs, signs = routes, (routes >= 0).astype(np.float32)
        if self.runs is None:
            numbers, (low, high) = np.zeros((count, count), int), np.triu_indices(count, 1)
            numbers[low, high] = numbers[high, low] = np.arange(len(low))
            first, second = (routes[:, ends] for ends in np.triu_indices(routes.shape[1], 1))
            pairs, signs = numbers[first, second], np.sign(second - first) * (np.minimum(first, second) >= 0)
        at, signs = (np.arange(len(routes))[:, None], pairs), signs.astype(np.float32)[..., None]
        differences, strengths = self.differences[at] * signs, self.strengths[at] * np.abs(signs)
        speeds = None if self.speeds is None else self.speeds[at]
        return replace(self, differences=differences, strengths=strengths, speeds=speeds, inverted=inverted)


def correlations(first: np.ndarray, second: np.ndarray, reach: int) -> np.ndarray:
    """Correlations (..., 2 * reach + 1) of spectra (..., bins), at upsampled lags from -reach to reach."""
    full = irfft(first * second.conj(), 2 * _UPSAMPLING * (first.shape[-1] - 1))
    return np.concatenate([full[..., -reach:], full[..., : reach + 1]], axis=-1)


def lag_grid(frames: Frames, speed_of_sound: float, max_metres: float | None) -> tuple[float, int]:
    """Metres per lag of `correlations`, and the reach that covers `max_metres` if the frames allow it."""
    step = speed_of_sound / (frames.rate * _UPSAMPLING)
    return step, max(int(min(max_metres or math.inf, WIDEST_LAG * frames.taper * speed_of_sound) / step), 8)


def inverted_channels(frames: Frames, reach: int) -> np.ndarray:
    """(channels,) true where a channel's correlations with most others point down instead of up."""
    count = frames.spectra.shape[1]
    spectra = frames.spectra[evenly(len(frames.times), min(48, 2**17 // frames.length + 4))]
    hubs, lean = evenly(count, 6), np.zeros((count, count))

    def work(pair: tuple[int, int]) -> None:
        found = correlations(spectra[:, pair[0]], spectra[:, pair[1]], reach)
        high, low = found.max(1) ** 4, found.min(1) ** 4
        lean[pair] = lean[pair[::-1]] = (high - low).sum() / ((high + low).sum() + 1e-30)

    in_threads(work, [(k, other) for k in hubs for other in range(count) if other > k or other not in hubs])
    signs = np.where(np.linalg.eigh(lean)[1][:, -1] < 0, -1, 1)
    signs *= 1 if signs.sum() > 0 or (signs.sum() == 0 and signs[0] > 0) else -1
    if signs @ lean @ signs < _CONSISTENT * np.abs(lean).sum():
        return np.zeros(count, bool)
    # Leaning less than this is what noise, or a channel that hears nothing, does.
    return (signs < 0) & (lean @ signs < -0.2 * np.count_nonzero(lean, axis=1))


def find_peaks(
    frames: Frames, options: RangeDifferencesOptions | None = None, *, speed_of_sound: float = 343.0
) -> Peaks:
    """The highest GCC-PHAT peaks of every pair in every frame."""
    options = options or RangeDifferencesOptions()
    count, channels, bins = frames.spectra.shape
    step, reach = lag_grid(frames, speed_of_sound, options.max_metres)
    inverted = inverted_channels(frames, reach)
    signs = np.where(inverted, -1, 1).astype(np.float32)[:, None]
    first, second = np.triu_indices(channels, 1)
    if frames.played is not None:
        first, second = np.arange(channels), np.full(channels, channels)
        signs *= _speaker_polarity(frames, signs, reach)
    lags, strengths = np.zeros((2, len(first), count, options.peaks), np.float32)
    halo = HALO if options.stack and not frames.separate else 0
    rows = max(_BATCH_SAMPLES // (2 * _UPSAMPLING * bins), 1 if frames.pooled else 8)
    # Turning every other bin round puts zero lag in the middle of a correlation.
    centring = (-1) ** np.arange(bins, dtype=np.float32)

    def work(block: slice) -> None:
        wider = slice(max(block.start - halo, 0), block.stop + halo)
        spectra = frames.spectra[wider] * signs
        if frames.played is not None:
            spectra = np.hstack([spectra, frames.played[wider, None]])
        cross = np.zeros((len(spectra), _UPSAMPLING * (bins - 1) + 1), np.complex64)
        within = slice(block.start - wider.start, block.stop - wider.start)
        stack = SlantStack.of(frames.times[wider], within, step, reach // 2) if halo else None
        for pair, (i, j) in enumerate(zip(first.tolist(), second.tolist())):
            _cross_spectra(spectra, i, j, centring, cross)
            curves = irfft(cross)
            curves = stack(curves, reach) if stack else curves
            _pick_peaks(curves, reach, lags[pair, block], strengths[pair, block])

    in_threads(work, [slice(at, min(at + rows, count)) for at in range(0, count, rows)])
    lags, strengths = (np.ascontiguousarray(array.transpose(1, 0, 2)) for array in (lags, strengths))
    kind = frames.separate, frames.taper, frames.pooled, frames.runs, frames.drifting
    return Peaks(lags * np.float32(step), strengths, frames.times, reach * step, inverted, *kind)


def _speaker_polarity(frames: Frames, signs: np.ndarray, reach: int) -> int:
    assert frames.played is not None
    rows = evenly(len(frames.times), 48)
    found = correlations(frames.spectra[rows] * signs, frames.played[rows, None], reach)
    return 1 if (found.max(2, initial=0) ** 4).sum() >= (found.min(2, initial=0) ** 4).sum() else -1


@kernel
def _cross_spectra(spectra: np.ndarray, first: int, second: int, gains: np.ndarray, cross: np.ndarray) -> None:
    for frame in range(len(spectra)):
        a, b, out = spectra[frame, first], spectra[frame, second], cross[frame]
        for k in range(len(a)):
            out[k] = a[k] * b[k].conjugate() * gains[k]


@kernel
def _pick_peaks(curves: np.ndarray, reach: int, lags: np.ndarray, strengths: np.ndarray) -> None:
    """The highest local maxima of correlations (frames, samples) within `reach` of zero lag, which is their middle."""
    count, middle = lags.shape[1], curves.shape[1] // 2
    for frame in range(len(curves)):
        row, power = curves[frame, middle - reach : middle + reach + 1], np.float32(0)
        for k in range(len(row)):
            power += row[k] * row[k]
        if not power > 0:
            continue
        unit = math.sqrt(power / (2 * reach))
        lowest = unit
        for lag in range(1, 2 * reach):
            top = row[lag]
            if top <= lowest:
                continue
            left, right = row[lag - 1], row[lag + 1]
            if top <= left or top < right:
                continue
            shift = 0.5 * (left - right) / (left - 2 * top + right)
            height = (top - 0.25 * (left - right) * shift) / unit
            place = count - 1
            while place and strengths[frame, place - 1] < height:
                lags[frame, place], strengths[frame, place] = lags[frame, place - 1], strengths[frame, place - 1]
                place -= 1
            lags[frame, place], strengths[frame, place] = lag - reach + shift, height
            lowest = max(strengths[frame, count - 1], 1.0) * unit
