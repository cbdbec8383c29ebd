"""The estimator for a sparse table without a map: it solves the best-heard patch, and grows outward from it."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from ..core import Arrivals
from ..fitting import Fit, Model, as_nodes, place_events, refine, trilaterate
from .minima import estimate_geometry
from .protocol import Estimator, Hypothesis, Needs, Problem

# The microphones in the first patch, and the most events that it is solved from.
_PATCH_MICROPHONES = 9
_PATCH_EVENTS = 150
# The most minimal subsets from which a microphone is resected.
_DRAWS = 40
# A microphone joins once it has heard this share of the placed events that the best candidate has heard.
_READY_SHARE = 0.6
# It must also have heard this many: three fix it, and the rest check that.
_FEWEST_EVENTS = 5


@dataclass(frozen=True)
class Growth:
    """Incremental reconstruction: resection of the next recorders, then adjustment. `seeder` solves the first patch."""

    name: ClassVar[str] = "growth"
    needs: ClassVar[Needs] = Needs(microphones=_PATCH_MICROPHONES, distances=False)

    seeder: Estimator

    def estimate(self, problem: Problem, rng: np.random.Generator) -> list[Hypothesis]:
        """Solve one patch and add microphones to it until none can join. Return one hypothesis, or none."""
        arrivals = problem.arrivals
        heard = np.isfinite(arrivals.values).astype(float)
        shared = heard.T @ heard
        placed = best_heard_patch(shared)
        patch, _ = _heard_at(arrivals, placed)
        patch = patch.events(np.sort(np.argsort(-np.isfinite(patch.values).sum(1), kind="stable")[:_PATCH_EVENTS]))
        if len(patch.values) < self.seeder.needs.events:
            return []
        minima = estimate_geometry(replace(problem, arrivals=patch), self.seeder, rng, hypotheses=2)
        if not minima:
            return []
        fit = minima[0].fit
        points = np.zeros((len(placed), 3))
        points[placed] = fit.microphones
        while not placed.all():
            part, rows = _heard_at(arrivals, placed)
            model = Model.of(part, planar=problem.planar)
            fit = refine(place_events(model, as_nodes(points[placed]), rng, fit.scale), 6, 5e-3)
            points[placed] = fit.microphones
            joining, places = _resect(fit, np.where(placed, np.nan, arrivals.values[rows]), rng)
            if not len(joining):
                break
            points[joining] = places
            placed[joining] = True
        # A microphone that heard too few placed events starts among its neighbours.
        weights = shared[~placed][:, placed] + 1e-9
        points[~placed] = weights @ points[placed] / weights.sum(1, keepdims=True)
        return [Hypothesis(points)]


def best_heard_patch(shared: np.ndarray) -> np.ndarray:
    """Choose the microphones that share the most events, as a mask.

    shared: (microphones, microphones) how many events each pair heard.
    """
    neighbours = np.argsort(-shared, axis=1, kind="stable")[:, :_PATCH_MICROPHONES]
    # Each counts by its logarithm, so that one busy perch does not outweigh a well-linked patch.
    links = np.log1p(shared[neighbours[:, :, None], neighbours[:, None]]).sum((1, 2))
    return np.isin(np.arange(len(shared)), neighbours[links.argmax()])


def _heard_at(arrivals: Arrivals, placed: np.ndarray) -> tuple[Arrivals, np.ndarray]:
    """Return the table of the placed microphones, with the events that they can check, and those events' rows."""
    rows = np.flatnonzero(np.isfinite(arrivals.values[:, placed]).sum(1) > arrivals.unknowns)
    return arrivals.events(rows).microphones(np.flatnonzero(placed)), rows


def _resect(fit: Fit, values: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Locate further microphones from the fit's sources, by resection.

    values: (events, microphones) their arrivals.
    Returns the columns that heard enough of the sources, and their positions (n, 3).
    """
    used = fit.inliers.any(1)
    distances = (values - fit.events[:, 3:])[used].T
    counts = np.isfinite(distances).sum(1)
    ready = np.flatnonzero(counts >= max(_READY_SHARE * counts.max(), _FEWEST_EVENTS))
    if not len(ready):
        return ready, np.empty((0, 3))
    draws = rng.random((_DRAWS, 4))
    flat = fit.model.arrivals.flat
    places = trilaterate(distances[ready], fit.sources, offsets=False, scale=2 * fit.scale, draws=draws, flat=flat)
    solved = np.isfinite(places[:, 0])
    if fit.model.planar:
        places[:, 2] = 0
    return ready[solved], places[solved, :3]
