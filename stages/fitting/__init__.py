"""Fitting of the measurement model to arrivals from a guess: the solver, priors, model selection and covariances.

A "node" is one microphone's parameters: its position and its clock. An "event" is one sound's position and offset.
"""

from .diagnostics import POOR_SHARE, fits_poorly, inlier_shares, is_close, is_explained, spare_values, subsampled
from .elimination import eliminated
from .fit import (
    Fit,
    anneal,
    anneal_slowly,
    as_nodes,
    follow_events,
    latencies,
    measured,
    place_events,
    refine,
    released,
    settle,
)
from .information import Delays, Information
from .level import Level
from .model import Model
from .node_priors import DelayPrior, DistancePrior, ShapePrior, rigid_motions
from .normal_equations import Linearisation, reduce_densely
from .priors import NodePrior, node_terms
from .selection import (
    DECISIVE,
    Advantage,
    advantage,
    beats_chance,
    distinct,
    ranked,
    rules_out,
    score_fit,
    select_model,
    times_found,
)
from .solver import levenberg_marquardt
from .sphere import Sphere, surface_pressure
from .tracking import fit_clocks, joined, track_events, transferred
from .trilateration import trilaterate
from .uncertainty import covariances, shift_between, sigmas, source_covariances, widened

__all__ = [
    "DECISIVE",
    "POOR_SHARE",
    "Advantage",
    "DelayPrior",
    "Delays",
    "DistancePrior",
    "Fit",
    "Information",
    "Level",
    "Linearisation",
    "Model",
    "NodePrior",
    "ShapePrior",
    "Sphere",
    "advantage",
    "anneal",
    "anneal_slowly",
    "as_nodes",
    "beats_chance",
    "covariances",
    "distinct",
    "eliminated",
    "fit_clocks",
    "fits_poorly",
    "follow_events",
    "inlier_shares",
    "is_close",
    "is_explained",
    "joined",
    "latencies",
    "levenberg_marquardt",
    "measured",
    "node_terms",
    "place_events",
    "ranked",
    "reduce_densely",
    "refine",
    "released",
    "rigid_motions",
    "rules_out",
    "score_fit",
    "select_model",
    "settle",
    "shift_between",
    "sigmas",
    "source_covariances",
    "spare_values",
    "subsampled",
    "surface_pressure",
    "times_found",
    "track_events",
    "transferred",
    "trilaterate",
    "widened",
]
