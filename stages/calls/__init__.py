"""Stages 1 to 3 for separate calls at a known array: find each, and measure its arrivals in its own time and band."""

from .call import Call, MeasuredCall
from .options import CallsOptions
from .steering import SearchSpace
from .streaming import measure_calls

__all__ = ["Call", "CallsOptions", "MeasuredCall", "SearchSpace", "measure_calls"]
