"""Robust optimisation from many random starts, straight from the arrivals."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from pydantic import PositiveInt

from ..stages import Arrivals, Hypothesis, Needs, Problem
from ..stages.toolkit import Fit, Model, anneal, as_hypotheses, as_nodes, ranked, row_medians, settle, times_found


@dataclass(frozen=True)
class Multistart:
    """Robust optimisation from many starts, with no offsets stage. It also fits separate clocks."""

    name: ClassVar[str] = "multistart"
    needs: ClassVar[Needs] = Needs(microphones=4, distances=False)

    starts: PositiveInt = 60
    confirmations: PositiveInt = 4  # stop once the best minimum has been reached this often

    def estimate(self, problem: Problem, rng: np.random.Generator) -> list[Hypothesis]:
        """Adjust randomly perturbed copies of a rough outline, until the best minimum is confirmed."""
        model = Model.of(problem.arrivals, planar=problem.planar)
        outline = _outline(problem.arrivals)
        size = np.sqrt(outline.var(0).sum())
        if not size > 0:
            return []
        fits: list[Fit] = []
        for attempt in range(self.starts):
            # Starts range from close to the outline to nearly random.
            start = outline * rng.uniform(0.9, 1.5) + rng.normal(size=outline.shape) * size * rng.uniform(0.05, 0.7)
            optimise = anneal if attempt % 2 else settle
            fits.append(optimise(model, as_nodes(start, planar=problem.planar), rng))
            # Separate clocks make the right minimum rare. With one, a search that has stopped gaining is over.
            stalled = problem.arrivals.devices is None and attempt - _best_index(fits) >= self.starts // 4
            if len(fits) >= 2 * self.confirmations and (stalled or times_found(fits) >= self.confirmations):
                break
        return as_hypotheses(fits)


def _best_index(fits: list[Fit]) -> int:
    """Find the index of the first fit that reached the best minimum."""
    best = ranked(fits)[0]
    return next(k for k, fit in enumerate(fits) if fit is best or fit.resembles(best))


def _outline(arrivals: Arrivals) -> np.ndarray:
    """Guess the microphones (n, 3) by classical multidimensional scaling of the largest range differences.

    Those approach the microphones' distances from below.
    """
    differences = arrivals.values.T[:, None] - arrivals.values.T
    if arrivals.devices is not None:
        differences = differences - row_medians(differences)[..., None]
    ordered = np.sort(np.abs(differences), axis=2)
    count = np.isfinite(ordered).sum(2, keepdims=True)
    # A high quantile stands in for the maximum, which would be an outlier.
    gaps = 1.4 * np.take_along_axis(ordered, (0.8 * count).astype(int), 2)[..., 0]
    squared = np.minimum(np.nan_to_num(gaps, nan=arrivals.size), 6 * arrivals.size) ** 2
    values, vectors = np.linalg.eigh(squared.mean(0) + squared.mean(1)[:, None] - squared - squared.mean())
    return vectors[:, -3:] * np.sqrt(np.abs(values[-3:]) / 2)
