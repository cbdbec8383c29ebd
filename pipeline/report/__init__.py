"""Write a run's output folder: its result, its tables and its HTML report."""

from .folder import write_run

__all__ = ["write_run"]
