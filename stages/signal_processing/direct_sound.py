"""Keeping only the first arrival of a separate sound, in each band of each channel (the precedence effect)."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..core import irfft, rfft

# The hop of the short-time Fourier transform.
_HOP_SECONDS = 0.002
# Its window is this many hops long.
_WINDOW_HOPS = 4
# A bin counts by how far it exceeds the largest magnitude that it had until this many hops earlier.
_LOOK_BACK_HOPS = 3


def suppress_echoes(frames: np.ndarray, rate: int) -> np.ndarray:
    """Remove from frames (..., samples) what only repeats or prolongs earlier sound: echoes and reverberation.

    The gains are real, so the phases that the correlation needs are kept. A sweep passes, band after band.
    The transform is written out, since importing `scipy.signal` would add 0.7 s of CPU time to a run.
    """
    hop = max(round(_HOP_SECONDS * rate), 2)
    length = frames.shape[-1]
    size = _WINDOW_HOPS * hop
    padded = np.pad(frames, [(0, 0)] * (frames.ndim - 1) + [(size, size + -length % hop)])
    window = np.sin(np.pi * (np.arange(size, dtype=np.float32) + 0.5) / size) ** 2
    spectra = rfft(sliding_window_view(padded, size, axis=-1)[..., ::hop, :] * window)

    magnitudes = np.abs(spectra) + np.float32(1e-30)
    earlier = np.maximum.accumulate(magnitudes, axis=-2)[..., :-_LOOK_BACK_HOPS, :]
    current = magnitudes[..., _LOOK_BACK_HOPS:, :]
    spectra[..., _LOOK_BACK_HOPS:, :] *= 1 - np.minimum(earlier, current) / current

    # Overlap and add.
    pieces = (irfft(spectra) * window).reshape(*spectra.shape[:-1], _WINDOW_HOPS, hop)
    total = np.zeros((*frames.shape[:-1], padded.shape[-1] // hop, hop), np.float32)
    for part in range(_WINDOW_HOPS):
        total[..., part : part + pieces.shape[-3], :] += pieces[..., part, :]
    return total.reshape(padded.shape)[..., size : size + length]
