"""In: an opened input and a configuration. Out: a `Run`, from the stages called in order."""

from .assembly import Run
from .batch import SUMMARY, run_batch
from .calibration import check_input, run_calibration
from .comparing import compare_estimators
from .estimators import chosen_estimator
from .given_array import known_array
from .locating import run_location
from .numerical_setting import numerics
from .previewing import Previews
from .progress import Progress, silently

__all__ = [
    "SUMMARY",
    "Previews",
    "Progress",
    "Run",
    "check_input",
    "chosen_estimator",
    "compare_estimators",
    "known_array",
    "numerics",
    "run_batch",
    "run_calibration",
    "run_location",
    "silently",
]
