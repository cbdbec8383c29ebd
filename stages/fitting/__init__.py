"""Fitting of the measurement model to arrivals from a guess: the solver, priors, model selection and covariances.

A "node" is one microphone's parameters: its position and its clock. An "event" is one sound's position and offset.
"""

from .annealing import anneal, anneal_confined, anneal_slowly, settle
from .diagnostics import (
    POOR_SHARE,
    degrees_of_freedom,
    fits_poorly,
    inlier_shares,
    is_close,
    is_explained,
    subsample_fit,
)
from .elimination import eliminate_events
from .fit import (
    Fit,
    as_nodes,
    follow_events,
    guess_latencies,
    make_fit,
    place_events,
    refine,
    refit_with,
)
from .information import Delays, Information
from .level import Level
from .model import Model
from .node_priors import DelayPrior, DistancePrior, ShapePrior, rigid_motions
from .normal_equations import Linearisation, reduce_densely
from .on_ground import ArrayOnGround, ground_errors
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
from .tracking import fit_clocks, join_fits, refit_at_microphones, track_events
from .trilateration import trilaterate
from .uncertainty import covariances, delay_errors, shift_between, sigmas, source_covariances, widen_covariances
from .wander import select_wander, with_room_to_wander

__all__ = [
    "DECISIVE",
    "POOR_SHARE",
    "Advantage",
    "ArrayOnGround",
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
    "anneal_confined",
    "anneal_slowly",
    "as_nodes",
    "beats_chance",
    "covariances",
    "degrees_of_freedom",
    "delay_errors",
    "distinct",
    "eliminate_events",
    "fit_clocks",
    "fits_poorly",
    "follow_events",
    "ground_errors",
    "guess_latencies",
    "inlier_shares",
    "is_close",
    "is_explained",
    "join_fits",
    "levenberg_marquardt",
    "make_fit",
    "node_terms",
    "place_events",
    "ranked",
    "reduce_densely",
    "refine",
    "refit_at_microphones",
    "refit_with",
    "rigid_motions",
    "rules_out",
    "score_fit",
    "select_model",
    "select_wander",
    "settle",
    "shift_between",
    "sigmas",
    "source_covariances",
    "subsample_fit",
    "surface_pressure",
    "times_found",
    "track_events",
    "trilaterate",
    "widen_covariances",
    "with_room_to_wander",
]
