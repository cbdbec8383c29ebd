"""The estimator for a table of the microphones' distances from each other: classical multidimensional scaling."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ..core import radius
from ..fitting import Model, anneal, as_nodes
from .minima import as_hypotheses
from .protocol import Hypothesis, Needs, Problem

# There are several starts, since one wrong distance can fold the first.
_STARTS = 12
# The noise that is added to them rises from nothing to this share of the radius.
_MAX_JITTER = 0.5


@dataclass(frozen=True)
class ClassicalScaling:
    """Multidimensional scaling, with shortest paths in place of missing distances."""

    name: ClassVar[str] = "scaling"
    needs: ClassVar[Needs] = Needs(microphones=4, events=3, distances=False)

    def estimate(self, problem: Problem, rng: np.random.Generator) -> list[Hypothesis]:
        """Embed the distances in space, and adjust that start and jittered copies of it."""
        from scipy.sparse.csgraph import shortest_path

        arrivals = problem.arrivals
        count = arrivals.values.shape[1]
        given = np.full((count, count), np.nan)
        given[arrivals.senders] = arrivals.values
        given = np.fmin(given, given.T)
        squared = np.where(np.isnan(given), shortest_path(np.nan_to_num(given), directed=False), given) ** 2
        if not np.isfinite(squared).all():
            return []  # no distance joins two parts
        eigenvalues, eigenvectors = np.linalg.eigh(
            squared.mean(0) + squared.mean(1)[:, None] - squared - squared.mean()
        )
        points = eigenvectors[:, -3:] * np.sqrt(np.abs(eigenvalues[-3:]) / 2)
        model = Model.of(arrivals, planar=problem.planar)
        jitters = np.linspace(0, _MAX_JITTER, _STARTS) * radius(points)
        starts = (points + rng.normal(0, jitter, points.shape) for jitter in jitters)
        return as_hypotheses([anneal(model, as_nodes(start, planar=model.planar), rng) for start in starts])
