"""In: arrivals and a guess. Out: a fit of the one measurement model, under its priors, and its covariance."""

from .diagnostics import POOR_SHARE, fits_poorly, inlier_shares, is_close, is_explained, spare_values, subsampled
from .elimination import eliminated
from .fit import (
    Fit,
    anneal,
    as_nodes,
    follow_events,
    latencies,
    measured,
    place_events,
    refine,
    released,
    settle,
    tightened,
)
from .information import Delays, Information
from .level import Level
from .levenberg import descend
from .model import Model
from .node_priors import DelayPrior, DistancePrior, ShapePrior, rigid_motions
from .normal_equations import Linearisation, reduce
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
    "as_nodes",
    "beats_chance",
    "covariances",
    "descend",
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
    "measured",
    "node_terms",
    "place_events",
    "ranked",
    "reduce",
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
    "tightened",
    "times_found",
    "track_events",
    "transferred",
    "trilaterate",
    "widened",
]
