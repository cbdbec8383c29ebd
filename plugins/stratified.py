"""Rank-3 factorisation of the squared distances, then the metric upgrade."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from pydantic import PositiveInt

from ..stages import Hypothesis, Needs, Problem
from ..stages.toolkit import Model, as_hypotheses, as_nodes, place_events, typical
from .linear_upgrade import factorisations, fit_quadric, linear_unknowns

# Where the six unknowns of the triangular matrix L stand.
_LOWER = np.tril_indices(3)


@dataclass(frozen=True)
class Stratified:
    """Rank-3 factorisation, then a metric upgrade: linear from 10 microphones or events, non-linear below."""

    name: ClassVar[str] = "stratified"
    needs: ClassVar[Needs] = Needs(microphones=5, events=5)

    subsets: PositiveInt = 10  # factorisations for each table of distances
    upgrade_starts: PositiveInt = 8  # of the non-linear upgrade

    def estimate(self, problem: Problem, rng: np.random.Generator) -> list[Hypothesis]:
        """Factorise each table of distances at rank 3, upgrade the factors, and rank the results."""
        model = Model.of(problem.arrivals)
        guesses = [
            guess
            for table in problem.distances
            for nodes, events in factorisations(table.values, 3, self.subsets, rng)
            for guess in self._upgrades(nodes, events, rng)
        ]
        scale = 0.05 * problem.arrivals.size
        return as_hypotheses([place_events(model, as_nodes(guess), rng, scale) for guess in guesses])

    def _upgrades(self, nodes: np.ndarray, events: np.ndarray, rng: np.random.Generator) -> Iterator[np.ndarray]:
        """Yield microphones (n, 3) from each metric upgrade that the factorisation's size allows."""
        if len(nodes) >= linear_unknowns(3):
            yield nodes[:, :3] @ fit_quadric(nodes)
        if len(events) >= linear_unknowns(3):
            yield nodes[:, :3] @ np.linalg.inv(2 * fit_quadric(events)).T
        if max(len(nodes), len(events)) < linear_unknowns(3):
            for _ in range(self.upgrade_starts):
                yield _nonlinear_upgrade(nodes, events, rng)


def _nonlinear_upgrade(nodes: np.ndarray, events: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Solve both sides' equations (see `linear_upgrade`) together for L and c, from a random start.

    Returns the microphones (n, 3).
    """
    from scipy.optimize import least_squares

    squared = events[:, :3] @ nodes[:, :3].T + events[:, 3:] + nodes[:, 3]
    length = np.sqrt(typical(squared))

    def points(unknowns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        root = np.zeros((len(unknowns), 3, 3))
        root[:, *_LOWER] = unknowns[:, :6]
        inverse = np.linalg.inv(root + 1e-12 * length * np.eye(3))
        return nodes[:, :3] @ root, unknowns[:, None, 6:] - events[:, :3] @ inverse.transpose(0, 2, 1) / 2

    def residuals(unknowns: np.ndarray) -> np.ndarray:
        microphones, sources = points(unknowns.reshape(-1, 9))
        return (((sources[:, :, None] - microphones[:, None]) ** 2).sum(3) - squared).reshape(*unknowns.shape[:-1], -1)

    def jacobian(unknowns: np.ndarray) -> np.ndarray:
        # Forward differences: nine perturbed rows, and a tenth that is not.
        perturbed = residuals(unknowns + 1e-7 * length * np.eye(10, 9))
        return (perturbed[:9] - perturbed[9]).T / (1e-7 * length)

    start = length * (0.15 * rng.normal(size=9) + 0.4 * np.append(np.eye(3)[_LOWER], [0, 0, 0]))
    solution = least_squares(residuals, start, jacobian, method="lm", max_nfev=50).x
    microphones, _ = points(solution[None])
    return microphones[0]
