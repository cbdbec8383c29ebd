"""A start for a sparse table without a map: solve the best-heard patch, and grow outward from it."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from ..core import Arrivals
from ..fitting import Fit, Model, as_nodes, place_events, refine, trilaterate
from .minima import estimate_geometry
from .protocol import Estimator, Hypothesis, Needs, Problem

_PATCH, _PATCH_EVENTS, _DRAWS = 9, 150, 40
# A recorder joins once it has heard this share of the placed sounds that the best candidate has, and no fewer than so
# many: three fix it, and the rest check that.
_READY, _FEWEST = 0.6, 5


@dataclass(frozen=True)
class Growth:
    """Incremental reconstruction: resection of the next recorders, then adjustment. `seeder` solves the first patch."""

    name: ClassVar[str] = "growth"
    needs: ClassVar[Needs] = Needs(microphones=_PATCH, distances=False)

    seeder: Estimator

    def estimate(self, problem: Problem, rng: np.random.Generator) -> list[Hypothesis]:
        arrivals = problem.arrivals
        heard = np.isfinite(arrivals.values).astype(float)
        shared = heard.T @ heard
        placed = best_heard_patch(shared)
        patch = _heard_at(arrivals, placed)[0]
        patch = patch.events(np.sort(np.argsort(-np.isfinite(patch.values).sum(1), kind="stable")[:_PATCH_EVENTS]))
        if len(patch.values) < self.seeder.needs.events:
            return []
        if not (minima := estimate_geometry(replace(problem, arrivals=patch), self.seeder, rng, hypotheses=2)):
            return []
        fit, points = minima[0].fit, np.zeros((len(placed), 3))
        points[placed] = fit.microphones
        while not placed.all():
            part, rows = _heard_at(arrivals, placed)
            model = Model.of(part, planar=problem.planar)
            fit = refine(place_events(model, as_nodes(points[placed]), rng, fit.scale), 6, 5e-3)
            points[placed] = fit.microphones
            joining, places = _resected(fit, np.where(placed, np.nan, arrivals.values[rows]), rng)
            if not len(joining):
                break
            points[joining], placed[joining] = places, True
        # What too little reaches starts among its neighbours.
        weights = shared[~placed][:, placed] + 1e-9
        points[~placed] = weights @ points[placed] / weights.sum(1, keepdims=True)
        return [Hypothesis(points)]


def best_heard_patch(shared: np.ndarray) -> np.ndarray:
    """(microphones,) true for those that share most events. shared: (microphones, microphones) counts."""
    neighbours = np.argsort(-shared, axis=1, kind="stable")[:, :_PATCH]
    # Each counts by its logarithm, so that one busy perch does not outweigh a well-linked patch.
    links = np.log1p(shared[neighbours[:, :, None], neighbours[:, None]]).sum((1, 2))
    return np.isin(np.arange(len(shared)), neighbours[links.argmax()])


def _heard_at(arrivals: Arrivals, placed: np.ndarray) -> tuple[Arrivals, np.ndarray]:
    """The table of these microphones, with the events that they can check; and the rows of those."""
    rows = np.flatnonzero(np.isfinite(arrivals.values[:, placed]).sum(1) > arrivals.unknowns)
    return arrivals.events(rows).microphones(np.flatnonzero(placed)), rows


def _resected(fit: Fit, values: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """The columns of `values` (events, microphones) that heard most of the fit's sources, and their places (n, 3)."""
    used = fit.inliers.any(1)
    distances = (values - fit.events[:, 3:])[used].T
    counts = np.isfinite(distances).sum(1)
    ready = np.flatnonzero(counts >= max(_READY * counts.max(), _FEWEST))
    if not len(ready):
        return ready, np.empty((0, 3))
    draws, flat = rng.random((_DRAWS, 4)), fit.model.arrivals.flat
    places = trilaterate(distances[ready], fit.sources, offsets=False, scale=2 * fit.scale, draws=draws, flat=flat)
    found = np.isfinite(places[:, 0])
    return ready[found], places[found, :3] * [1, 1, not fit.model.planar]
