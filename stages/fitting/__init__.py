"""In: arrivals and a guess. Out: a fit of the one measurement model, under its priors, and its covariance."""

from .comparison import REFUTED, clearly_better, fits_poorly, inlier_shares, refutes, released, trial_fit
from .fit import (
    Fit,
    anneal,
    as_nodes,
    distinct,
    follow_events,
    latencies,
    measured,
    place_events,
    ranked,
    refine,
    settle,
    times_found,
)
from .information import Delays, Information
from .level import Level
from .levenberg import descend
from .model import Model
from .node_priors import Shape, SmallDelays, Tapes
from .normal_equations import Linearisation, reduce
from .priors import NodePrior, node_terms
from .tracking import fit_clocks, joined, track_events
from .trilateration import trilaterate
from .uncertainty import covariances, shift_between, sigmas, source_covariances, widened

__all__ = [
    "REFUTED",
    "Delays",
    "Fit",
    "Information",
    "Level",
    "Linearisation",
    "Model",
    "NodePrior",
    "Shape",
    "SmallDelays",
    "Tapes",
    "anneal",
    "as_nodes",
    "clearly_better",
    "covariances",
    "descend",
    "distinct",
    "fit_clocks",
    "fits_poorly",
    "follow_events",
    "inlier_shares",
    "joined",
    "latencies",
    "measured",
    "node_terms",
    "place_events",
    "ranked",
    "reduce",
    "refine",
    "refutes",
    "released",
    "settle",
    "shift_between",
    "sigmas",
    "source_covariances",
    "times_found",
    "track_events",
    "trial_fit",
    "trilaterate",
    "widened",
]
