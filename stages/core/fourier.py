"""NumPy's real transforms along the last axis, called in the ways that are quick.

SciPy's are no quicker, and importing them takes longer than most stages.
"""

import numpy as np


def rfft(samples: np.ndarray, length: int | None = None) -> np.ndarray:
    length = length or samples.shape[-1]
    # Unscaled, NumPy would take single precision through a slow detour in double.
    spectra = np.fft.rfft(_padded(samples, length), length, norm="forward")
    spectra *= length
    return spectra


def irfft(spectra: np.ndarray, length: int | None = None) -> np.ndarray:
    return np.fft.irfft(spectra if length is None else _padded(spectra, length // 2 + 1), length)


def _padded(values: np.ndarray, length: int) -> np.ndarray:
    """NumPy transforms several rows at once only if it need not pad them."""
    if values.shape[-1] >= length:
        return values
    padded = np.zeros((*values.shape[:-1], length), values.dtype)
    padded[..., : values.shape[-1]] = values
    return padded


def fast_length(least: int) -> int:
    """The smallest length from `least` on whose only prime factors are 2, 3 and 5."""
    bits = int(least).bit_length()
    odd = (3**threes * 5**fives for threes in range(bits) for fives in range(bits // 2 + 1))
    return min(factor << ((int(least) - 1) // factor).bit_length() for factor in odd)
