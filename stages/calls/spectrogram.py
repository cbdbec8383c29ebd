"""Coarse spectrograms of a stretch of audio, relative to each channel's background."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..core import fast_length, in_threads, rfft
from .call import Call

# A cell lasts this long, and pools so many bins. That is 16 ms by 125 Hz, in which a bird's note is nearly steady.
HOP_SECONDS = 0.016
_POOLED_BINS = 4


@dataclass(frozen=True)
class Spectrogram:
    """The power in each cell, over the median of its channel and band.

    ratios: (channels, bands, frames).
    start: the time of the first frame's middle, in seconds.
    hop, band_hz: the seconds and the Hz that a cell spans.
    """

    ratios: np.ndarray
    start: float
    hop: float
    band_hz: float

    @classmethod
    def of(cls, audio: np.ndarray, rate: int, start: float) -> "Spectrogram":
        """Transform audio (channels, samples) that begins at `start` seconds."""
        hop = fast_length(round(HOP_SECONDS * rate))
        window = np.hanning(2 * hop).astype(np.float32)
        bands = hop // _POOLED_BINS

        def ratios_of(channel: np.ndarray) -> np.ndarray:
            spectra = rfft(sliding_window_view(channel, 2 * hop)[::hop] * window)[:, : bands * _POOLED_BINS]
            powers = (spectra.real**2 + spectra.imag**2).reshape(len(spectra), bands, -1).sum(2)
            is_gap = ~powers.any(1)  # as between two files, or before the first
            recorded = powers[~is_gap]
            background = np.median(recorded[::4], axis=0) if len(recorded) else np.ones(bands, np.float32)
            powers[is_gap] = background
            # Simulated or gated audio may have no background at all.
            return np.ascontiguousarray((powers / (background + 1e-9 * powers.max() + 1e-30)).T)

        ratios = np.array(in_threads(ratios_of, list(audio)))
        return cls(ratios, start + hop / rate, hop / rate, _POOLED_BINS * rate / (2 * hop))

    def within(self, call: Call) -> np.ndarray:
        """Return the cells (channels, bands, frames) of a call's box. There is always at least one."""
        _, bands, frames = self.ratios.shape
        first, last = np.clip(np.rint((np.array([call.start, call.end]) - self.start) / self.hop), 0, frames - 1)
        low, high = np.clip(np.array([call.low, call.high - 1e-6]) / self.band_hz, 0, bands - 1)
        return self.ratios[:, int(low) : int(high) + 1, int(first) : int(last) + 1]
