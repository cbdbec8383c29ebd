"""Cross-correlations of whitened spectra, and the grid of lags on which they are sampled."""

import math

import numpy as np

from ..core import irfft
from ..signal_processing import Frames

# At lags beyond this share of the taper, two windows overlap too little for a peak to show.
_WIDEST_LAG_SHARE = 0.4
# At twice the sample rate, a parabola finds a peak to a hundredth of a sample.
UPSAMPLING = 2


def correlations(first: np.ndarray, second: np.ndarray, reach: int) -> np.ndarray:
    """Cross-correlate spectra (..., bins), and return (..., 2 * reach + 1) at upsampled lags from -reach to reach."""
    full = irfft(first * second.conj(), 2 * UPSAMPLING * (first.shape[-1] - 1))
    return np.concatenate([full[..., -reach:], full[..., : reach + 1]], axis=-1)


def lag_grid(frames: Frames, speed_of_sound: float, max_metres: float | None) -> tuple[float, int]:
    """Return the metres per lag of `correlations`, and the lags that cover `max_metres` as far as the frames allow."""
    step = speed_of_sound / (frames.rate * UPSAMPLING)
    widest = min(max_metres or math.inf, _WIDEST_LAG_SHARE * frames.taper * speed_of_sound)
    return step, max(int(widest / step), 8)
