"""The interfaces of priors on events and on nodes, and the sums of their terms for the solver."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from ..core import CAUCHY_SIGMAS

# The nats that a prior on one unknown saves at its centre: one for the unknown that need not be fitted, and the half
# that the residual of a true prior takes back on average.
PRIOR_WORTH = 1.5


class EventPrior(Protocol):
    """A prior on the sources. It may tie an event only to its near neighbours, which keeps their block banded."""

    def cost(self, nodes: np.ndarray, events: np.ndarray, scale: float) -> float:
        """Compute the prior's cost, on the scale of `cauchy_cost`."""

    def normal_terms(
        self, nodes: np.ndarray, events: np.ndarray, scale: float, unknowns: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the lower band (events * unknowns, width) of the prior's normal matrix, and its gradient."""


class NodePrior(Protocol):
    """A prior on the microphones and their clocks."""

    @property
    def fixed_parameters(self) -> int:
        """How many parameters it leaves no freedom at all."""

    def savings(self, extent: float, finest: float) -> float:
        """Compute the nats saved on parameters that could lie anywhere in `extent`, and are wanted to `finest`."""

    def snapped(self, nodes: np.ndarray) -> np.ndarray:
        """Project the nodes onto the prior if it is exact. Steps along a curved constraint are otherwise tiny."""

    def linearise(self, nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Compute the residuals (n,), wanted minus present in sigmas, and their Jacobian (n, *nodes.shape)."""


def prior_savings(offsets: np.ndarray, sigma: float) -> np.ndarray:
    """Compute the nats that a Cauchy-weighted prior on one unknown saves, at these offsets from its centre."""
    return PRIOR_WORTH - CAUCHY_SIGMAS**2 / 2 * np.log1p((offsets / (CAUCHY_SIGMAS * sigma)) ** 2)


def event_terms(
    priors: Sequence[EventPrior], nodes: np.ndarray, events: np.ndarray, scale: float, unknowns: int
) -> tuple[np.ndarray, np.ndarray] | None:
    """Sum the bands and the gradients of the events' priors. Return None if there are no priors."""
    if not priors:
        return None
    bands, gradients = zip(*(prior.normal_terms(nodes, events, scale, unknowns) for prior in priors))
    total = np.zeros((len(bands[0]), max(unknowns, *(band.shape[1] for band in bands))))
    for band in bands:
        total[:, : band.shape[1]] += band
    return total, np.sum(gradients, axis=0)


def node_terms(priors: Sequence[NodePrior], nodes: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
    """Stack the priors' residuals (n,) and Jacobians (n, microphones * size), by each node's first `size` columns."""
    if not priors:
        return np.empty(0), np.empty((0, len(nodes) * size))
    residuals, jacobian = [], []
    for prior_residuals, by_node in (prior.linearise(nodes) for prior in priors):
        residuals.append(prior_residuals)
        jacobian.append(by_node[..., :size].reshape(len(prior_residuals), len(nodes) * size))
    return np.concatenate(residuals), np.concatenate(jacobian)
