"""Stage 2: find a few correlation peaks for each pair of microphones in each whitened frame."""

from .correlation import correlations, lag_grid
from .gcc_phat import find_peaks
from .options import RangeDifferencesOptions
from .peaks import Peaks, pair_numbers, valid_peaks

__all__ = ["Peaks", "RangeDifferencesOptions", "correlations", "find_peaks", "lag_grid", "pair_numbers", "valid_peaks"]
