"""How much the arrivals have to say: how many there are, and from how many places."""

from dataclasses import dataclass, replace

import numpy as np

from ..core import movement, place_shares, places_heard
from ..fitting import Fit, Model, degrees_of_freedom, subsample_fit

# Of fewer arrivals at a microphone, the share that fits means little.
_FEWEST_ARRIVALS = 15


@dataclass(frozen=True)
class Coverage:
    """How much the arrivals have to say. Lengths are in metres.

    redundancy: the inliers beyond those that place the sources, over the microphones' unknowns. A place counts once.
    places: (microphones,) from how many places each has inliers.
    movement: how much the arrivals change from event to event, over the whole table.
    size: the array's radius, as the spread of the arrivals suggests it.
    followed: the share of the recording's sound that has arrivals.
    seconds: the time from the first event to the last; inf if they have no times.
    sparse: whether each event reached only a few neighbouring microphones.
    unreached: the columns of a sparse table that have next to no arrivals.
    spare_distances: for a table of the microphones' distances from each other, the inliers beyond the unknowns.
    nearly_minimal: whether it is a table of true distances that fit, with only one to three to spare.
    """

    redundancy: float
    places: np.ndarray
    movement: float
    size: float
    followed: float = 1.0
    seconds: float = np.inf
    sparse: bool = False
    unreached: tuple[int, ...] = ()
    spare_distances: int | None = None
    nearly_minimal: bool = False

    @property
    def mutual(self) -> bool:
        """Whether the table holds the microphones' distances from each other."""
        return self.spare_distances is not None


def measure_coverage(fit: Fit, present: np.ndarray, followed: float) -> Coverage:
    """Measure how much a fit's arrivals have to say.

    present: (microphones,) false for a place that a microphone has left, which counts as heard from everywhere.
    """
    arrivals, sample = fit.model.arrivals, subsample_fit(fit)
    unreached = np.flatnonzero(np.isfinite(arrivals.values).sum(0) < _FEWEST_ARRIVALS)
    return Coverage(
        redundancy=_redundancy(sample),
        places=np.where(present, places_heard(fit.events[:, :3], fit.microphones, fit.inliers), np.inf),
        movement=movement(sample.model.arrivals),
        size=arrivals.size,
        followed=followed,
        seconds=np.inf if arrivals.times is None else float(np.ptp(arrivals.times)),
        sparse=arrivals.is_sparse,
        unreached=tuple(unreached.tolist()) if arrivals.is_sparse else (),
        spare_distances=int(fit.inliers.sum()) - fit.model.shared_unknowns if arrivals.is_mutual else None,
        nearly_minimal=_is_nearly_minimal(fit),
    )


def _redundancy(fit: Fit) -> float:
    spare = fit.inliers[fit.inliers.any(1)].sum(1) - fit.model.arrivals.unknowns
    unknowns = fit.model.shared_unknowns
    if fit.model.node_priors:
        unknowns -= len(fit.nodes)  # delays that a prior keeps small are hardly unknown
    return float(spare @ place_shares(fit.sources, fit.microphones)) / max(unknowns, 1)


def _is_nearly_minimal(fit: Fit) -> bool:
    arrivals = fit.model.arrivals
    spare = degrees_of_freedom(replace(fit, model=Model.of(arrivals)))
    return arrivals.kind == "toa" and arrivals.runs is None and 0 < spare <= 3 and bool(fit.inliers.mean() > 0.9)
