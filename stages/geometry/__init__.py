"""Stage 5: runs estimators on the arrivals and distances, and returns ranked minima of the measurement model."""

from .layout import STRETCH, Layout
from .minima import Minimum, WarmStart, as_hypotheses, best_first, estimate_geometry, explore, replaced_microphones
from .minimal import MinimalSolver, Solution
from .options import GeometryOptions
from .portfolio import find_minima, not_applicable
from .protocol import Estimator, Hypothesis, Needs, Problem, unmet_need
from .ransac import Ransac
from .registry import (
    built_in_names,
    conforming,
    estimator_names,
    estimator_options,
    load_estimator,
    load_solver,
    solver_names,
)

__all__ = [
    "STRETCH",
    "Estimator",
    "GeometryOptions",
    "Hypothesis",
    "Layout",
    "MinimalSolver",
    "Minimum",
    "Needs",
    "Problem",
    "Ransac",
    "Solution",
    "WarmStart",
    "as_hypotheses",
    "best_first",
    "built_in_names",
    "conforming",
    "estimate_geometry",
    "estimator_names",
    "estimator_options",
    "explore",
    "find_minima",
    "load_estimator",
    "load_solver",
    "not_applicable",
    "replaced_microphones",
    "solver_names",
    "unmet_need",
]
