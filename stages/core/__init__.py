"""What every stage shares: errors, findings, the table of arrivals, robust statistics, alignment, compilation."""

from .alignment import Motion, aligned_error, best_motion, principal_frame, radius, ranges
from .arrivals import FEWEST_MICROPHONES, Arrivals
from .compiled import helper, kernel
from .errors import EstimatorError, InputError, MicsurveyError, UndeterminedError
from .findings import STATUSES, Finding, Status, gravest_first, length, status_of
from .options import Options, Positive
from .robust import (
    CAUCHY_SIGMAS,
    INLIER_SIGMAS,
    MAD_TO_SIGMA,
    cauchy_cost,
    cauchy_weights,
    estimate_noise,
    event_costs,
    row_medians,
    running_medians,
    typical,
)
from .screening import changes, cleaned, copies, evenly, is_path, movement, search_events, thinned
from .threads import WORKERS

__all__ = [
    "CAUCHY_SIGMAS",
    "FEWEST_MICROPHONES",
    "INLIER_SIGMAS",
    "MAD_TO_SIGMA",
    "STATUSES",
    "WORKERS",
    "Arrivals",
    "EstimatorError",
    "Finding",
    "InputError",
    "MicsurveyError",
    "Motion",
    "Options",
    "Positive",
    "Status",
    "UndeterminedError",
    "aligned_error",
    "best_motion",
    "cauchy_cost",
    "cauchy_weights",
    "changes",
    "cleaned",
    "copies",
    "estimate_noise",
    "evenly",
    "event_costs",
    "gravest_first",
    "helper",
    "is_path",
    "kernel",
    "length",
    "movement",
    "principal_frame",
    "radius",
    "ranges",
    "row_medians",
    "running_medians",
    "search_events",
    "status_of",
    "thinned",
    "typical",
]
