"""Microphones in one plane: a rank-2 factorisation, and the linear upgrade that six microphones allow."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from pydantic import PositiveInt

from ..stages import Hypothesis, Needs, Problem
from ..stages.toolkit import Model, as_hypotheses, as_nodes, settle
from .linear_upgrade import factorisations, fit_quadric


@dataclass(frozen=True)
class Planar:
    """For microphones in one plane: rank-2 factorisation and a linear metric upgrade."""

    name: ClassVar[str] = "planar"
    needs: ClassVar[Needs] = Needs(planar=True)

    subsets: PositiveInt = 5  # factorisations for each table of distances

    def estimate(self, problem: Problem, rng: np.random.Generator) -> list[Hypothesis]:
        """Factorise each table of distances at rank 2, upgrade the factors, and adjust the results."""
        model = Model.of(problem.arrivals, planar=True)
        fits = []
        for table in problem.distances:
            for nodes, _ in factorisations(table.values, 2, self.subsets, rng):
                # The sources' heights spoil their side's equation, so only the microphones' is used. It has no
                # unique solution when they lie on a conic; the guess is therefore also tried at the data's scale.
                flat = nodes[:, :2]
                for guess in (flat @ fit_quadric(nodes), flat * problem.arrivals.size * rng.uniform(0.4, 1.2, 2)):
                    fits.append(settle(model, as_nodes(guess), rng, rounds=4))
        return as_hypotheses(fits)
