"""The result of stage 1: the whitened spectra of short frames of all channels."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np


@dataclass(frozen=True)
class Frames:
    """Whitened spectra of the same frames of every channel.

    spectra: (frames, channels, length // 2 + 1), zero outside the band.
    times: (frames,) the middle of each frame, in seconds.
    rate: the sample rate in Hz.
    separate: whether each frame holds one whole sound, such as a clap.
    taper: the seconds that the window takes to rise and fall, together. It limits the lags that can show.
    pooled: whether each frame is a whole static segment.
    echoing: the spectra with their echoes, if those were cut out of `spectra`.
    played: (frames, bins) the played sound's spectra, if it is to give distances.
    runs: (frames,) the number of each frame's unbroken run of playback, if `played` is set.
    drifting: whether the played sound has a clock of its own.
    origins: (frames,) for impulse responses, the seconds from each static segment's start to its frame's middle, up to
        a constant.
    trimmed: whether each channel of the impulse responses had been cut at its own first arrival.
    """

    spectra: np.ndarray
    times: np.ndarray
    rate: int
    separate: bool
    taper: float
    pooled: bool = False
    echoing: np.ndarray | None = None
    played: np.ndarray | None = None
    runs: np.ndarray | None = None
    drifting: bool = True
    origins: np.ndarray | None = None
    trimmed: bool = False

    @property
    def length(self) -> int:
        """The number of samples in a frame."""
        return 2 * (self.spectra.shape[2] - 1)

    def channels(self, chosen: np.ndarray) -> Frames:
        """Keep only the channels with these indices, which must rise."""
        if len(chosen) == self.spectra.shape[1]:
            return self
        echoing = None if self.echoing is None else self.echoing[:, chosen]
        return replace(self, spectra=self.spectra[:, chosen], echoing=echoing)

    def routed(self, routes: np.ndarray) -> Frames:
        """Rearrange the channels, frame by frame.

        routes: (frames, new channels) the channel that each spectrum is taken from, or -1 for silence.
        """
        echoing = None if self.echoing is None else _route_spectra(self.echoing, routes)
        return replace(self, spectra=_route_spectra(self.spectra, routes), echoing=echoing)


def _route_spectra(spectra: np.ndarray, routes: np.ndarray) -> np.ndarray:
    return spectra[np.arange(len(spectra))[:, None], routes] * (routes >= 0)[..., None]


def band_mask(length: int, rate: int, band: tuple[float, float]) -> np.ndarray:
    """Return (bins,) 1 within the band in Hz and 0 outside it, for frames of `length` samples.

    Apply it after whitening, which would undo an earlier filter and leave a false peak at zero lag.
    """
    frequencies = np.fft.rfftfreq(length, 1 / rate)
    return ((frequencies >= band[0]) & (frequencies <= band[1])).astype(np.float32)
