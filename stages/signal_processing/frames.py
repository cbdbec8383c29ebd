"""What the first stage gives."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np


@dataclass(frozen=True)
class Frames:
    """spectra: (frames, channels, length // 2 + 1), whitened, and zero outside the band. times: (frames,) seconds.

    separate: whether each frame is one whole sound. taper: the seconds over which the window rises and falls.
    pooled: whether each is a whole static segment.
    echoing: the spectra with their echoes, if those were cut.
    played: (frames, bins) the played sound's, and runs: (frames,) its unbroken runs, if it is to give distances.
    drifting: whether that sound has a clock of its own.
    origins: (frames,) for responses, the seconds from each static segment's start to its frame's middle, but for a
        constant.
    trimmed: whether each channel of those was cut at its own first arrival.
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
        return 2 * (self.spectra.shape[2] - 1)

    def channels(self, chosen: np.ndarray) -> Frames:
        if len(chosen) == self.spectra.shape[1]:
            return self
        echoing = None if self.echoing is None else self.echoing[:, chosen]
        return replace(self, spectra=self.spectra[:, chosen], echoing=echoing)

    def routed(self, routes: np.ndarray) -> Frames:
        """As `Arrivals.routed`."""
        echoing = None if self.echoing is None else _routed(self.echoing, routes)
        return replace(self, spectra=_routed(self.spectra, routes), echoing=echoing)


def _routed(spectra: np.ndarray, routes: np.ndarray) -> np.ndarray:
    return spectra[np.arange(len(spectra))[:, None], routes] * (routes >= 0)[..., None]


def band_mask(length: int, rate: int, band: tuple[float, float]) -> np.ndarray:
    """The band is limited after whitening. A filter before it would be undone, and leave a false peak at zero lag."""
    frequencies = np.fft.rfftfreq(length, 1 / rate)
    return ((frequencies >= band[0]) & (frequencies <= band[1])).astype(np.float32)
