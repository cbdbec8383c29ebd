"""Keeping only the first arrival of a separate sound, in each band of each channel."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..core import irfft, rfft

_HOP_SECONDS = 0.002
_OVERLAP = 4
# A band counts by how far it exceeds the largest value that it had up to this many hops earlier.
_LOOK_BACK = 3


def first_arrivals(frames: np.ndarray, rate: int) -> np.ndarray:
    """Frames (..., samples) without what merely repeats or prolongs earlier sound: echoes and reverberation.

    The gains are real, so the phases that the correlation needs are kept. A sweep passes, band after band.
    """
    hop, length = max(round(_HOP_SECONDS * rate), 2), frames.shape[-1]
    size = _OVERLAP * hop
    padded = np.pad(frames, [(0, 0)] * (frames.ndim - 1) + [(size, size + -length % hop)])
    window = np.sin(np.pi * (np.arange(size, dtype=np.float32) + 0.5) / size) ** 2
    spectra = rfft(sliding_window_view(padded, size, axis=-1)[..., ::hop, :] * window)
    sizes = np.abs(spectra) + np.float32(1e-30)
    earlier = np.maximum.accumulate(sizes, axis=-2)[..., :-_LOOK_BACK, :]
    spectra[..., _LOOK_BACK:, :] *= 1 - np.minimum(earlier, sizes[..., _LOOK_BACK:, :]) / sizes[..., _LOOK_BACK:, :]
    pieces = (irfft(spectra) * window).reshape(*spectra.shape[:-1], _OVERLAP, hop)
    total = np.zeros((*frames.shape[:-1], padded.shape[-1] // hop, hop), np.float32)
    for part in range(_OVERLAP):
        total[..., part : part + pieces.shape[-3], :] += pieces[..., part, :]
    return total.reshape(padded.shape)[..., size : size + length]
