"""The jobs behind the commands. Each runs the search on an opened input, and assembles what it returns."""

from .apply import run_apply
from .batch import SUMMARY, run_batch
from .calibrate import run_calibration
from .compare import Entry, compare_methods
from .diff import run_diff
from .finish import run_finish
from .given_array import given_positions, open_array
from .input_checks import check_input
from .locate import run_location
from .merge import run_merge
from .numerical_setting import numerics
from .preview import Previews

__all__ = [
    "SUMMARY",
    "Entry",
    "Previews",
    "check_input",
    "compare_methods",
    "given_positions",
    "numerics",
    "open_array",
    "run_apply",
    "run_batch",
    "run_calibration",
    "run_diff",
    "run_finish",
    "run_location",
    "run_merge",
]
