"""The upgrade solver as a minimal solver, and in RANSAC."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from pydantic import PositiveInt

from ...stages import Hypothesis, Needs, Problem, Solution
from ...stages.toolkit import Ransac
from ..solutions import NOISY
from .solver import LINEAR, solve_upgrade


@dataclass(frozen=True)
class UpgradeSolver:
    """The system of Kuang et al., solved by a parameter homotopy."""

    name: ClassVar[str] = "upgrade"

    shape: tuple[int, int] = (4, 6)
    tolerance: float | None = None

    def solve(self, distances: np.ndarray) -> Sequence[Solution]:
        """Solve one sample with `solve_upgrade`."""
        return solve_upgrade(distances, tolerance=self.tolerance)


@dataclass(frozen=True)
class Upgrade:
    """The system of Kuang et al. in locally optimised RANSAC, with the sample that suits the table."""

    name: ClassVar[str] = "upgrade"
    needs: ClassVar[Needs] = Needs(microphones=4, events=4)

    samples: PositiveInt = 60
    batch: PositiveInt = 4
    confirmations: PositiveInt = 3

    def estimate(self, problem: Problem, rng: np.random.Generator) -> list[Hypothesis]:
        """Choose a sample's shape for this table, and run the solver in RANSAC."""
        present = np.isfinite(problem.arrivals.values)
        # The table's shorter side is sampled whole, as far as it typically has values.
        shorter_axis = 1 if len(present) >= present.shape[1] else 0
        width = int(np.median(present.sum(shorter_axis)))
        shape = (5, 5) if present.shape == (5, 5) else (4, max(min(width, LINEAR), 6))
        return Ransac(UpgradeSolver(shape, NOISY), self.samples, self.batch, self.confirmations).estimate(problem, rng)
