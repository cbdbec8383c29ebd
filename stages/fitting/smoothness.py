"""The prior that events in a row lie on a smooth path."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..core import cauchy_cost, cauchy_weights


@dataclass(frozen=True)
class Smoothness:
    """Each three successive events give a weighted acceleration, which counts like one more residual per axis."""

    stencils: np.ndarray  # (events - 2, 3)

    @classmethod
    def along(cls, times: np.ndarray, stiffness: float) -> Smoothness:
        """For increasing `times` in any unit. At stiffness 1 a second difference weighs as much as a measurement."""
        gaps = np.diff(times)
        gaps = np.maximum(gaps / max(np.median(gaps), 1e-12), 0.1)
        before, after = 1 / gaps[:-1], 1 / gaps[1:]
        weights = stiffness / np.sqrt((gaps[:-1] + gaps[1:]) / 2)
        return cls(np.stack([before, -before - after, after], axis=1) * weights[:, None])

    def residuals(self, events: np.ndarray) -> np.ndarray:
        """(events - 2, 3) in metres."""
        count = len(self.stencils)
        return np.sum([self.stencils[:, k, None] * events[k : k + count, :3] for k in range(3)], axis=0)

    def cost(self, nodes: np.ndarray, events: np.ndarray, scale: float) -> float:
        return cauchy_cost(self.residuals(events), scale)

    def prior(
        self, nodes: np.ndarray, events: np.ndarray, scale: float, unknowns: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """The lower band and the gradient for `reduce`. The Cauchy weights let a path turn sharply or jump."""
        count, residuals = len(self.stencils), self.residuals(events)
        weights, residuals = cauchy_weights(residuals, scale), np.nan_to_num(residuals)
        band, gradient = np.zeros((len(events), unknowns, 2 * unknowns + 1)), np.zeros((len(events), unknowns))
        for a in range(3):
            slope = weights * self.stencils[:, a, None]
            gradient[a : a + count, :3] -= slope * residuals
            for b in range(a + 1):
                band[a : a + count, :3, (a - b) * unknowns] += slope * self.stencils[:, b, None]
        return band.reshape(len(events) * unknowns, -1), gradient.ravel()
