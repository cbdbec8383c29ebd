"""The 4s/6r solver as a minimal solver, and in RANSAC."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np
from pydantic import PositiveInt

from ...stages import Hypothesis, Needs, Problem, Solution
from ...stages.toolkit import Ransac
from ..solutions import NOISY
from .solver import solve_4s6r


@dataclass(frozen=True)
class Solver4s6r:
    """Martyushev's solver for four senders and six receivers."""

    name: ClassVar[str] = "cayley-menger"
    shape: ClassVar[tuple[int, int]] = (4, 6)

    method: Literal["fast", "polished", "paper"] = "polished"
    tolerance: float = 1e-10

    def solve(self, distances: np.ndarray) -> Sequence[Solution]:
        """Solve one sample with `solve_4s6r`."""
        return solve_4s6r(distances, method=self.method, tolerance=self.tolerance)


@dataclass(frozen=True)
class CayleyMenger:
    """The 4s/6r minimal solver in locally optimised RANSAC."""

    name: ClassVar[str] = "cayley-menger"
    needs: ClassVar[Needs] = Needs(microphones=4, events=4)

    samples: PositiveInt = 60  # the most minimal samples for each table of distances
    batch: PositiveInt = 4  # samples between local optimisations
    confirmations: PositiveInt = 3  # stop once the best minimum has been reached this often
    method: Literal["fast", "polished", "paper"] = "fast"

    def estimate(self, problem: Problem, rng: np.random.Generator) -> list[Hypothesis]:
        """Run the solver in RANSAC, with a tolerance that allows for noise."""
        solver = Solver4s6r(self.method, NOISY)
        return Ransac(solver, self.samples, self.batch, self.confirmations).estimate(problem, rng)
