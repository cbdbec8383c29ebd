"""In: an opened input and a configuration. Out: a `Run`, from the stages called in order."""

from .batch import SUMMARY, run_batch
from .calibrate import check_input, run_calibration
from .compare import compare_estimators
from .given_array import known_array
from .locate import run_location
from .numerical_setting import numerics
from .preview import Previews

__all__ = [
    "SUMMARY",
    "Previews",
    "check_input",
    "compare_estimators",
    "known_array",
    "numerics",
    "run_batch",
    "run_calibration",
    "run_location",
]
