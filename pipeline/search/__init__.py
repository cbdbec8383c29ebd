"""Run passes of the pipeline under different set-ups, and choose the best."""

from .estimators import chosen_estimator, unloadable
from .outcome import Outcome
from .search import search

__all__ = ["Outcome", "chosen_estimator", "search", "unloadable"]
