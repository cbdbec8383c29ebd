"""The prior that events in a row lie on a smooth path."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..core import cauchy_cost, cauchy_weights


@dataclass(frozen=True)
class Smoothness:
    """The `EventPrior` on a path's acceleration, which counts like one more residual per axis and event."""

    stencils: np.ndarray  # (events - 2, 3) the weights of three successive events in each second difference

    @classmethod
    def along(cls, times: np.ndarray, stiffness: float) -> Smoothness:
        """Build the prior for events at increasing `times`, in any unit.

        stiffness: at 1, a second difference weighs as much as a measurement.
        """
        gaps = np.diff(times)
        gaps = np.maximum(gaps / max(np.median(gaps), 1e-12), 0.1)
        before, after = 1 / gaps[:-1], 1 / gaps[1:]
        weights = stiffness / np.sqrt((gaps[:-1] + gaps[1:]) / 2)
        return cls(np.stack([before, -before - after, after], axis=1) * weights[:, None])

    def residuals(self, events: np.ndarray) -> np.ndarray:
        """Compute the weighted second differences (events - 2, 3), in metres."""
        count = len(self.stencils)
        return np.sum([self.stencils[:, k, None] * events[k : k + count, :3] for k in range(3)], axis=0)

    def cost(self, nodes: np.ndarray, events: np.ndarray, scale: float) -> float:
        """Compute the prior's Cauchy cost."""
        return cauchy_cost(self.residuals(events), scale)

    def normal_terms(
        self, nodes: np.ndarray, events: np.ndarray, scale: float, unknowns: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the prior's share of the normal equations, as `EventPrior` describes."""
        count = len(self.stencils)
        residuals = self.residuals(events)
        weights = cauchy_weights(residuals, scale)  # these let a path turn sharply or jump
        residuals = np.nan_to_num(residuals)
        band, gradient = np.zeros((len(events), unknowns, 2 * unknowns + 1)), np.zeros((len(events), unknowns))
        for a in range(3):
            weighted = weights * self.stencils[:, a, None]
            gradient[a : a + count, :3] -= weighted * residuals
            for b in range(a + 1):
                band[a : a + count, :3, (a - b) * unknowns] += weighted * self.stencils[:, b, None]
        return band.reshape(len(events) * unknowns, -1), gradient.ravel()
