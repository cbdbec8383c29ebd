"""A first look at a few frames: which lags matter, each channel's polarity, and the loudspeaker's pulse."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core import evenly, fast_length, in_threads, irfft, rfft
from .slant_stack import Grid, MatchedFilter, PlayedFrames

_FRAMES, _FEWEST_PEAKS = 32, 8
# In standard deviations: a peak that chance seldom reaches anywhere in a frame.
CLEAR = 5.6
# Metres added to the lags at which those were found.
_MARGIN = 2.5


@dataclass(frozen=True)
class Probe:
    """signs: (channels,) -1 where a channel hears the pulse upside down. pulse: upsampled, if it could be heard."""

    grid: Grid
    signs: np.ndarray
    pulse: np.ndarray | None = None


def probe(played: np.ndarray, heard: Sequence[np.ndarray], frames: PlayedFrames, widest: Grid) -> Probe:
    """From whitened sounds."""
    signs, rows = np.ones(len(heard), np.float32), evenly(len(frames.starts), _FRAMES)
    if not len(rows):
        return Probe(widest, signs)
    matched = MatchedFilter(played, frames.only(rows), widest)

    def strongest(channel: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        curves = matched.correlations(channel)
        heights, slopes = (np.hstack(both) for both in zip(matched.stacked(curves), matched.stacked(-curves)))
        at = np.arange(len(rows)), heights.argmax(1)
        return at[1] % widest.lags, heights[at], matched.pulses(curves, at[1] % widest.lags, slopes[at].astype(int))

    lags, heights, pulses = (np.array(column) for column in zip(*in_threads(strongest, heard)))
    if (clear := heights > CLEAR).sum() < _FEWEST_PEAKS:
        return Probe(widest, signs)
    pulses *= (clear * np.minimum(heights / CLEAR, 3) / (np.linalg.norm(pulses, axis=2) + 1e-30))[..., None]
    pulse, matches = _common_pulse(pulses)
    signs[matches.sum(1) < -0.3 * np.abs(matches).sum(1)] = -1
    if signs.mean() < 0:
        signs, pulse = -signs, -pulse
    low, high = widest.step * (np.quantile(lags[clear], [0.02, 0.95]) + widest.first)
    extra = _MARGIN + 0.25 * (high - low)
    # Echoes come later still.
    return Probe(widest.over(low - extra, high + extra + _MARGIN), signs, pulse * np.hanning(len(pulse)).astype("f4"))


def _common_pulse(pulses: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean (lags,) of pulses (channels, frames, lags) once aligned, and how well each matches it, with its sign."""
    size, finer = 2 * fast_length(pulses.shape[2]), 4
    spectra, turns = rfft(pulses, size), 2j * np.pi * np.fft.rfftfreq(size)
    flat = spectra.reshape(-1, spectra.shape[2])
    # The start is the pulse that is most like the others, whatever their shifts.
    some = flat[np.argsort(-np.linalg.norm(flat, axis=1))[:24]]
    mean = some[np.abs(irfft(some[:, None] * some.conj())).max(2).sum(1).argmax()]
    for _ in range(3):
        fits = irfft(spectra * mean.conj(), finer * size)
        at = np.abs(fits).argmax(2)[..., None]
        matches = np.take_along_axis(fits, at, 2)
        mean = (spectra * np.sign(matches) * np.exp(turns * at / finer)).mean((0, 1))
    return irfft(mean)[: pulses.shape[2]].astype(np.float32), matches[..., 0]
