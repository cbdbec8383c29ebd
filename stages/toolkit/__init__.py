"""The public tools for writing an estimator: they fit guesses at the microphones, rank the fits and make hypotheses."""

from ..core import evenly, fit_plane_waves, helper, kernel, row_medians, typical
from ..fitting import Fit, Model, anneal, as_nodes, place_events, ranked, settle, times_found, trilaterate
from ..geometry import Ransac, as_hypotheses
from ..offsets import factorise

__all__ = [
    "Fit",
    "Model",
    "Ransac",
    "anneal",
    "as_hypotheses",
    "as_nodes",
    "evenly",
    "factorise",
    "fit_plane_waves",
    "helper",
    "kernel",
    "place_events",
    "ranked",
    "row_medians",
    "settle",
    "times_found",
    "trilaterate",
    "typical",
]
