"""The prior that the source stays at one height, which is z = 0."""

from dataclasses import dataclass

import numpy as np

from ..core import CAUCHY_SIGMAS, cauchy_cost, cauchy_weights
from .priors import prior_savings


@dataclass(frozen=True)
class Level:
    """sway: the standard deviation of that height, in metres."""

    sway: float = 0.03

    def cost(self, nodes: np.ndarray, events: np.ndarray, scale: float) -> float:
        return cauchy_cost(events[:, 2], CAUCHY_SIGMAS * self.sway)

    def savings(self, events: np.ndarray) -> np.ndarray:
        """(events,) nats."""
        return prior_savings(events[:, 2], self.sway)

    def prior(
        self, nodes: np.ndarray, events: np.ndarray, scale: float, unknowns: int
    ) -> tuple[np.ndarray, np.ndarray]:
        width = CAUCHY_SIGMAS * self.sway
        band, gradient = np.zeros((2, len(events), unknowns))
        band[:, 2] = cauchy_weights(events[:, 2], width) * (scale / width) ** 2
        gradient[:, 2] = -band[:, 2] * np.nan_to_num(events[:, 2])
        return band.reshape(-1, 1), gradient.ravel()
