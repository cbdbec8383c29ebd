"""In: a `Run`. Out: its output folder, with the tables and the report."""

from .folder import write_run

__all__ = ["write_run"]
