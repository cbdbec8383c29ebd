"""What the optimiser asks of a prior."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from ..core import CAUCHY_SIGMAS

# An unknown that need not be fitted predicts a nat better. Half a nat more is what a true prior costs on average.
PRIOR_WORTH = 1.5


class EventPrior(Protocol):
    """Knowledge of the sources. It may tie an event to its next neighbours only, which keeps their block banded."""

    def cost(self, nodes: np.ndarray, events: np.ndarray, scale: float) -> float:
        """On the scale of `cauchy_cost`."""

    def prior(
        self, nodes: np.ndarray, events: np.ndarray, scale: float, unknowns: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """The lower band (events * unknowns, width) of its normal matrix, and its gradient."""


class NodePrior(Protocol):
    """Knowledge of the microphones and their clocks."""

    @property
    def fixes(self) -> int:
        """How many parameters it leaves no freedom at all."""

    def savings(self, extent: float, finest: float) -> float:
        """The nats that it saves on parameters that could be anywhere within `extent`, and are wanted to `finest`."""

    def snapped(self, nodes: np.ndarray) -> np.ndarray:
        """The nodes, moved to meet it if it is exact. Steps along a curved constraint would otherwise be tiny."""

    def linearise(self, nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Residuals (n,), wanted minus present, in standard deviations; and the Jacobian (n, *nodes.shape)."""


def prior_savings(offsets: np.ndarray, sigma: float) -> np.ndarray:
    """The nats that a Cauchy-weighted prior on one unknown of each event saves, at these offsets from its centre."""
    return PRIOR_WORTH - CAUCHY_SIGMAS**2 / 2 * np.log1p((offsets / (CAUCHY_SIGMAS * sigma)) ** 2)


def event_terms(
    priors: Sequence[EventPrior], nodes: np.ndarray, events: np.ndarray, scale: float, unknowns: int
) -> tuple[np.ndarray, np.ndarray] | None:
    """The summed band and gradient, for `reduce`."""
    if not priors:
        return None
    bands, gradients = zip(*(prior.prior(nodes, events, scale, unknowns) for prior in priors))
    total = np.zeros((len(bands[0]), max(unknowns, *(band.shape[1] for band in bands))))
    for band in bands:
        total[:, : band.shape[1]] += band
    return total, np.sum(gradients, axis=0)


def node_terms(priors: Sequence[NodePrior], nodes: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
    """All residuals (n,), and their Jacobian (n, microphones * size) by the nodes' leading `size` columns."""
    if not priors:
        return np.empty(0), np.empty((0, len(nodes) * size))
    residuals, jacobian = [], []
    for prior_residuals, by_node in (prior.linearise(nodes) for prior in priors):
        residuals.append(prior_residuals)
        jacobian.append(by_node[..., :size].reshape(len(prior_residuals), len(nodes) * size))
    return np.concatenate(residuals), np.concatenate(jacobian)
