"""What every stage shares: errors, findings, the table of arrivals, robust statistics, alignment, compilation."""

from .alignment import Motion, aligned_error, best_motion, principal_frame, radius, ranges
from .arrivals import FEWEST_MICROPHONES, FEWEST_WITH_PLAYED, Arrivals
from .compiled import helper, kernel, when_compiling
from .conics import Conic, conic_through, degenerate_stretches, is_flat, taubin_fit
from .errors import EstimatorError, InputError, MicsurveyError, StageError, UndeterminedError
from .findings import STATUSES, ChannelLabel, Finding, Status, most_severe_first, status_of, when, with_likely_unit
from .fourier import fast_length, irfft, rfft
from .interpolation import highest_peaks, parabolic_shift
from .options import Options, Positive
from .places import place_shares, places_heard, regions_of, tiles_of
from .plane_waves import Wavefronts, classify_wavefronts, fit_plane_waves
from .robust import (
    CAUCHY_SIGMAS,
    INLIER_SIGMAS,
    MAD_TO_SIGMA,
    cauchy_cost,
    cauchy_weights,
    estimate_noise,
    event_costs,
    row_medians,
    running_maxima,
    running_medians,
    typical,
)
from .screening import (
    as_mutual,
    clean_arrivals,
    differences_without_offset,
    evenly,
    find_copied_channels,
    is_path,
    movement,
    screen_arrivals,
    search_events,
    search_rows,
    thin_events,
)
from .shapes import shaped
from .threads import WORKERS, in_threads

__all__ = [
    "CAUCHY_SIGMAS",
    "FEWEST_MICROPHONES",
    "FEWEST_WITH_PLAYED",
    "INLIER_SIGMAS",
    "MAD_TO_SIGMA",
    "STATUSES",
    "WORKERS",
    "Arrivals",
    "ChannelLabel",
    "Conic",
    "EstimatorError",
    "Finding",
    "InputError",
    "MicsurveyError",
    "Motion",
    "Options",
    "Positive",
    "StageError",
    "Status",
    "UndeterminedError",
    "Wavefronts",
    "aligned_error",
    "as_mutual",
    "best_motion",
    "cauchy_cost",
    "cauchy_weights",
    "classify_wavefronts",
    "clean_arrivals",
    "conic_through",
    "degenerate_stretches",
    "differences_without_offset",
    "estimate_noise",
    "evenly",
    "event_costs",
    "fast_length",
    "find_copied_channels",
    "fit_plane_waves",
    "helper",
    "highest_peaks",
    "in_threads",
    "irfft",
    "is_flat",
    "is_path",
    "kernel",
    "most_severe_first",
    "movement",
    "parabolic_shift",
    "place_shares",
    "places_heard",
    "principal_frame",
    "radius",
    "ranges",
    "regions_of",
    "rfft",
    "row_medians",
    "running_maxima",
    "running_medians",
    "screen_arrivals",
    "search_events",
    "search_rows",
    "shaped",
    "status_of",
    "taubin_fit",
    "thin_events",
    "tiles_of",
    "typical",
    "when",
    "when_compiling",
    "with_likely_unit",
]
