"""The prior that the source stays at one height, which is z = 0; or even on one line, the x axis."""

from dataclasses import dataclass

import numpy as np

from ..core import CAUCHY_SIGMAS, cauchy_cost, cauchy_weights
from .priors import prior_savings


@dataclass(frozen=True)
class Level:
    """The `EventPrior` that holds the sources near z = 0.

    sway: the standard deviation of their height, in metres.
    straight: whether y is held to 0 as well.
    sides: for each microphone, 1 or -1 if it is known to be above or below the sources, and otherwise 0.
    """

    sway: float = 0.03
    straight: bool = False
    sides: tuple[int, ...] = ()

    def allows(self, microphone: int, place: np.ndarray) -> bool:
        """Tell whether a place (3,) suits what is known of that microphone's side."""
        return not self.sides or bool(self.sides[microphone] * place[2] >= 0)

    @property
    def held(self) -> slice:
        """The coordinates that the prior holds near 0."""
        return slice(1 if self.straight else 2, 3)

    def cost(self, nodes: np.ndarray, events: np.ndarray, scale: float) -> float:
        """Compute the prior's Cauchy cost."""
        return cauchy_cost(events[:, self.held], CAUCHY_SIGMAS * self.sway)

    def savings(self, events: np.ndarray) -> np.ndarray:
        """Compute the nats (events,) that the prior saves."""
        return prior_savings(events[:, self.held], self.sway).sum(1)

    def normal_terms(
        self, nodes: np.ndarray, events: np.ndarray, scale: float, unknowns: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the prior's share of the normal equations, as `EventPrior` describes."""
        width = CAUCHY_SIGMAS * self.sway
        band, gradient = np.zeros((2, len(events), unknowns))
        band[:, self.held] = cauchy_weights(events[:, self.held], width) * (scale / width) ** 2
        gradient[:, self.held] = -band[:, self.held] * np.nan_to_num(events[:, self.held])
        return band.reshape(-1, 1), gradient.ravel()
