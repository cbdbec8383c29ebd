"""Starts for a table of the microphones' distances from each other."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ..core import radius
from ..fitting import Model, anneal, as_nodes
from .minima import as_hypotheses
from .protocol import Hypothesis, Needs, Problem

# Up to this share of the radius is added to later starts, since one wrong distance can fold the first.
_STARTS, _SHAKEN = 12, 0.5


@dataclass(frozen=True)
class ClassicalScaling:
    """Multidimensional scaling, with shortest paths in place of missing distances."""

    name: ClassVar[str] = "scaling"
    needs: ClassVar[Needs] = Needs(microphones=4, events=3, distances=False)

    def estimate(self, problem: Problem, rng: np.random.Generator) -> list[Hypothesis]:
        from scipy.sparse.csgraph import shortest_path

        arrivals, count = problem.arrivals, problem.arrivals.values.shape[1]
        given = np.full((count, count), np.nan)
        given[arrivals.senders] = arrivals.values
        given = np.fmin(given, given.T)
        squared = np.where(np.isnan(given), shortest_path(np.nan_to_num(given), directed=False), given) ** 2
        if not np.isfinite(squared).all():
            return []  # no distance joins two parts
        sizes, axes = np.linalg.eigh(squared.mean(0) + squared.mean(1)[:, None] - squared - squared.mean())
        points, model = axes[:, -3:] * np.sqrt(np.abs(sizes[-3:]) / 2), Model.of(arrivals, planar=problem.planar)
        starts = (
            points + rng.normal(0, share * radius(points), points.shape) for share in np.linspace(0, _SHAKEN, _STARTS)
        )
        return as_hypotheses([anneal(model, as_nodes(start, planar=model.planar), rng) for start in starts])
