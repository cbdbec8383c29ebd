"""Small arrays: a rank-3 factorisation of plane waves, and the metric upgrade that makes directions unit vectors."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from pydantic import PositiveInt

from ..stages import Hypothesis, Needs, Problem
from ..stages.toolkit import Model, as_nodes, fit_plane_waves, place_events, ranked

# The factors by which a flat solution is enlarged. A flat array hears only the part of a direction that lies in its
# plane, which may well stay short of 1.
_FLAT_STRETCHES = (1.0, 1.15, 1.5)


@dataclass(frozen=True)
class FarField:
    """For arrays that are small beside the source's distance: rank-3 factorisation and a metric upgrade."""

    name: ClassVar[str] = "far-field"
    needs: ClassVar[Needs] = Needs(microphones=5, events=6, distances=False)

    subsets: PositiveInt = 4  # factorisations: of all events, then of random halves

    def estimate(self, problem: Problem, rng: np.random.Generator) -> list[Hypothesis]:
        """Fit plane waves to the fuller events and to random halves of them, and rank the results."""
        values = problem.arrivals.values
        counts = np.isfinite(values).sum(1)
        rows = values[counts >= max(np.median(counts), 4)]
        if len(rows) < 6:
            return []
        guesses = []
        for attempt in range(self.subsets):
            some = rows[rng.permutation(len(rows))[: max(len(rows) // 2, 10)]] if attempt else rows
            solid, misfit = fit_plane_waves(some)
            if not problem.planar:
                guesses.append(solid)
            flat, flat_misfit = fit_plane_waves(some, planar=True)
            if not attempt and (problem.planar or flat_misfit < 3 * misfit):
                guesses += [stretch * flat for stretch in _FLAT_STRETCHES]
        model = Model.of(problem.arrivals, planar=problem.planar, distant=problem.distant)
        scale = 0.05 * problem.arrivals.size
        fits = [place_events(model, as_nodes(guess), rng, scale) for guess in guesses if 0 < guess.std() < np.inf]
        return [Hypothesis(fit.microphones) for fit in ranked(fits)]
