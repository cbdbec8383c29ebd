"""The prior that the sources stay near the array, which guides a search while its loss is still wide."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Confinement:
    """The `EventPrior` that draws each source towards the microphones' centre.

    reach: the metres from there at which a source costs as much as a residual of the loss's scale. So the prior fades
        as the loss is tightened.
    """

    reach: float

    def cost(self, nodes: np.ndarray, events: np.ndarray, scale: float) -> float:
        """Compute the prior's quadratic cost."""
        return float((_from_centre(nodes, events) ** 2).sum()) / self.reach**2

    def normal_terms(
        self, nodes: np.ndarray, events: np.ndarray, scale: float, unknowns: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the prior's share of the normal equations, as `EventPrior` describes."""
        band, gradient = np.zeros((2, len(events), unknowns))
        band[:, :3] = (scale / self.reach) ** 2
        gradient[:, :3] = -band[:, :3] * _from_centre(nodes, events)
        return band.reshape(-1, 1), gradient.ravel()


def _from_centre(nodes: np.ndarray, events: np.ndarray) -> np.ndarray:
    return np.nan_to_num(events[:, :3] - nodes[:, :3].mean(0))
