"""The jobs behind the commands. Each runs the search on an opened input, and assembles what it returns."""

from .batch import SUMMARY, run_batch
from .calibrate import run_calibration
from .compare import compare_estimators
from .given_array import open_array
from .input_checks import check_input
from .locate import run_location
from .numerical_setting import numerics
from .preview import Previews

__all__ = [
    "SUMMARY",
    "Previews",
    "check_input",
    "compare_estimators",
    "numerics",
    "open_array",
    "run_batch",
    "run_calibration",
    "run_location",
]
