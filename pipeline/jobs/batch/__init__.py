"""The `batch` job: many recordings in parallel, with one summary."""

from .running import run_batch
from .summary import SUMMARY

__all__ = ["SUMMARY", "run_batch"]
