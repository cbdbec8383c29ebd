"""Stage 5. In: arrivals, distances and an estimator. Out: ranked minima of the measurement model."""

from .drawing import STRETCH, Drawing, FromDrawing
from .options import GeometryOptions
from .protocol import Estimator, Hypothesis, Needs, Problem, unmet_need
from .registry import conforming, estimator_names, estimator_options, load_estimator
from .search import Minimum, as_hypotheses, best_first, estimate_geometry, explore, replaced_microphones

__all__ = [
    "STRETCH",
    "Drawing",
    "Estimator",
    "FromDrawing",
    "GeometryOptions",
    "Hypothesis",
    "Minimum",
    "Needs",
    "Problem",
    "as_hypotheses",
    "best_first",
    "conforming",
    "estimate_geometry",
    "estimator_names",
    "estimator_options",
    "explore",
    "load_estimator",
    "replaced_microphones",
    "unmet_need",
]
