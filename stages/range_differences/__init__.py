"""Stage 2. In: whitened frames. Out: a few correlation peaks for each pair of microphones in each frame."""

from .options import RangeDifferencesOptions
from .peaks import Peaks, correlations, find_peaks, lag_grid

__all__ = ["Peaks", "RangeDifferencesOptions", "correlations", "find_peaks", "lag_grid"]
