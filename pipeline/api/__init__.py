"""The public functions. Each checks its input, runs its job, and writes the result."""

from .measuring import calibrate, calibrate_input, finish, locate
from .reuse import apply, diff, merge

__all__ = ["apply", "calibrate", "calibrate_input", "diff", "finish", "locate", "merge"]
