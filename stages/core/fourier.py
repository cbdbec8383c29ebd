"""SciPy's real Fourier transforms along the last axis.

SciPy loads `scipy.fft` on first use, so a run that needs no transform does not wait for it.
"""

import numpy as np
import scipy


def rfft(samples: np.ndarray, length: int | None = None) -> np.ndarray:
    """Transform real samples, cut or zero-padded to `length`, in their own precision."""
    return scipy.fft.rfft(samples, length)


def irfft(spectra: np.ndarray, length: int | None = None) -> np.ndarray:
    """Transform spectra back to `length` real samples, in their own precision."""
    return scipy.fft.irfft(spectra, length)


def fast_length(least: int) -> int:
    """Return the smallest length from `least` on whose only prime factors are 2, 3 and 5."""
    return scipy.fft.next_fast_len(int(least), real=True)
