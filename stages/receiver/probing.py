"""A first look at a few frames, to learn which lags matter, each channel's polarity, and the loudspeaker's pulse."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..core import evenly, fast_length, in_threads, irfft, rfft
from .matched_filter import Grid, MatchedFilter, PlayedFrames

# The number of frames that are looked at.
_PROBE_FRAMES = 32
# Chance seldom reaches this height anywhere in a frame.
_CLEAR_SIGMAS = 5.6
# Nothing is concluded from fewer clear peaks than this.
_FEWEST_PEAKS = 8
# At least this much is added on either side of the lags at which they were found.
_MARGIN_METRES = 2.5


@dataclass(frozen=True)
class Probe:
    """What a few frames showed.

    grid: the lags that are worth searching.
    signs: (channels,) -1 for a channel whose polarity is opposite to most, and 1 for the rest.
    pulse: (lags,) the loudspeaker's impulse response, if it could be heard.
    """

    grid: Grid
    signs: np.ndarray
    pulse: np.ndarray | None = None


class _StrongestPeaks(NamedTuple):
    """One channel's strongest peak in each frame: lags and heights (frames,), and pulses (frames, lags)."""

    lags: np.ndarray
    heights: np.ndarray
    pulses: np.ndarray


def probe(played: np.ndarray, channels: Sequence[np.ndarray], frames: PlayedFrames, widest: Grid) -> Probe:
    """Run the matched filter on a few of the frames, over the `widest` grid. All sounds must be whitened."""
    signs = np.ones(len(channels), np.float32)
    if not len(frames.starts):
        return Probe(widest, signs)
    matched = MatchedFilter(played, frames.only(evenly(len(frames.starts), _PROBE_FRAMES)), widest)
    strongest = in_threads(lambda channel: _strongest_peaks(matched, channel), channels)
    lags = np.array([peaks.lags for peaks in strongest])
    heights = np.array([peaks.heights for peaks in strongest])
    pulses = np.array([peaks.pulses for peaks in strongest])
    clear = heights > _CLEAR_SIGMAS
    if clear.sum() < _FEWEST_PEAKS:
        return Probe(widest, signs)

    pulses *= (clear * np.minimum(heights / _CLEAR_SIGMAS, 3) / (np.linalg.norm(pulses, axis=2) + 1e-30))[..., None]
    pulse, likeness = _mean_pulse(pulses)
    signs[likeness.sum(1) < -0.3 * np.abs(likeness).sum(1)] = -1
    if signs.mean() < 0:
        signs, pulse = -signs, -pulse
    low, high = widest.step * (np.quantile(lags[clear], [0.02, 0.95]) + widest.first)
    margin = _MARGIN_METRES + 0.25 * (high - low)
    grid = widest.spanning(low - margin, high + margin + _MARGIN_METRES)  # echoes come later still
    return Probe(grid, signs, pulse * np.hanning(len(pulse)).astype(np.float32))


def _strongest_peaks(matched: MatchedFilter, channel: np.ndarray) -> _StrongestPeaks:
    """Find the strongest peak of either sign in each frame."""
    curves = matched.correlate(channel)
    # The lags of the negated correlations follow those of the plain ones.
    heights, slopes = (np.hstack(both) for both in zip(matched.stack(curves), matched.stack(-curves)))
    frames = np.arange(len(heights))
    best = heights.argmax(1)
    lags = best % matched.grid.lags
    return _StrongestPeaks(lags, heights[frames, best], matched.pulses(curves, lags, slopes[frames, best].astype(int)))


def _mean_pulse(pulses: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Align pulses (channels, frames, lags) in time and sign, and average them.

    Returns the mean (lags,), and each pulse's signed correlation with it (channels, frames).
    """
    size = 2 * fast_length(pulses.shape[2])
    upsampling = 4
    spectra = rfft(pulses, size)
    phase_ramp = 2j * np.pi * np.fft.rfftfreq(size)
    # Start from the strong pulse that is most like the others, whatever their shifts.
    flattened = spectra.reshape(-1, spectra.shape[2])
    strong = flattened[np.argsort(-np.linalg.norm(flattened, axis=1))[:24]]
    mean = strong[np.abs(irfft(strong[:, None] * strong.conj())).max(2).sum(1).argmax()]
    for _ in range(3):
        correlations = irfft(spectra * mean.conj(), upsampling * size)
        shifts = np.abs(correlations).argmax(2)[..., None]
        likeness = np.take_along_axis(correlations, shifts, 2)
        mean = (spectra * np.sign(likeness) * np.exp(phase_ramp * shifts / upsampling)).mean((0, 1))
    return irfft(mean)[: pulses.shape[2]].astype(np.float32), likeness[..., 0]
