"""Stage 5: runs estimators on the arrivals and distances, and returns ranked minima of the measurement model."""

from .layout import SPEED_OF_SOUND_ERROR, Layout
from .local_search import search_locally
from .minima import (
    Minimum,
    WarmStart,
    as_hypotheses,
    estimate_geometry,
    explore_minima,
    merge_minima,
    resect_microphones,
)
from .minimal import MinimalSolver, RawSolution, Solution
from .options import GeometryOptions
from .portfolio import find_minima, why_not_applicable
from .protocol import Estimator, Hypothesis, Needs, Problem, unmet_need
from .ransac import Ransac
from .registry import (
    as_estimator,
    built_in_names,
    estimator_names,
    estimator_options,
    load_estimator,
    load_solver,
    solver_names,
)

__all__ = [
    "SPEED_OF_SOUND_ERROR",
    "Estimator",
    "GeometryOptions",
    "Hypothesis",
    "Layout",
    "MinimalSolver",
    "Minimum",
    "Needs",
    "Problem",
    "Ransac",
    "RawSolution",
    "Solution",
    "WarmStart",
    "as_estimator",
    "as_hypotheses",
    "built_in_names",
    "estimate_geometry",
    "estimator_names",
    "estimator_options",
    "explore_minima",
    "find_minima",
    "load_estimator",
    "load_solver",
    "merge_minima",
    "resect_microphones",
    "search_locally",
    "solver_names",
    "unmet_need",
    "why_not_applicable",
]
