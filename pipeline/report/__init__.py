"""Write a run's output folder: its result, its tables and its HTML report."""

from .difference import write_difference
from .folder import write_run

__all__ = ["write_difference", "write_run"]
