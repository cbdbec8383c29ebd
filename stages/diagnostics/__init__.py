"""Measure what can be known of an adjustment without a truth, as small records by subject, for the verdict to read."""

from .fit_quality import chance_noise
from .measuring import Diagnostics, measure_diagnostics

__all__ = ["Diagnostics", "chance_noise", "measure_diagnostics"]
