"""Gauss-Newton systems in which every residual joins one event to one microphone.

Events are eliminated first (the Schur complement), so the cost is linear in their number. Their block is banded:
block-diagonal, or wider when a prior ties neighbours on a path together.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..core import cauchy_cost, kernel


@dataclass(frozen=True)
class Linearisation:
    """The residuals of a model, and the Jacobians of its predictions.

    residuals: (events, microphones) measured minus predicted; NaN if missing.
    by_event: (events, microphones, p) the Jacobian by the event's p parameters.
    by_node: (events, microphones, q) the Jacobian by the microphone's q parameters.
    weights: (events,) how much each event counts.
    senders: as in `Arrivals`.
    late_scale: as in `Model`.
    """

    residuals: np.ndarray
    by_event: np.ndarray
    by_node: np.ndarray
    weights: np.ndarray
    senders: np.ndarray | None = None
    late_scale: float = 1.0

    def cost(self, scale: float) -> float:
        """Sum the two-piece Cauchy loss of the residuals. Both pieces have the same curvature at zero."""
        if self.late_scale == 1:
            return cauchy_cost(self.residuals, scale, self.weights[:, None])
        factors = np.where(self.residuals > 0, self.late_scale, 1.0)
        return cauchy_cost(self.residuals / factors, scale, self.weights[:, None] * factors**2)

    def loss_weights(self, events: np.ndarray, microphones: np.ndarray, scale: float) -> np.ndarray:
        """Compute the weights that the loss gives to the residuals at these indices."""
        residuals = self.residuals[events, microphones]
        return self.weights[events] / (1 + (residuals / np.where(residuals > 0, self.late_scale * scale, scale)) ** 2)


@dataclass(frozen=True)
class ReducedSystem:
    """The Schur complement: matrix @ step = gradient, over all microphones' parameters (microphones * q)."""

    matrix: np.ndarray
    gradient: np.ndarray
    factor: np.ndarray  # Cholesky factor L of the events' block; factor[i, k] = L[i, i - k]
    coupling: np.ndarray  # L^-1 times [the event-microphone block, the events' gradient]

    def event_step(self, node_step: np.ndarray) -> np.ndarray:
        """Back-substitute a step of the microphones, to get the events' step (events * p,)."""
        step = self.coupling[:, -1] - self.coupling[:, :-1] @ node_step
        _substitute_back(self.factor, step)
        return step


def reduce_densely(
    terms: Linearisation, scale: float, damping: float, prior: tuple[np.ndarray, np.ndarray] | None = None
) -> ReducedSystem:
    """Build the normal equations and eliminate the events from them.

    scale: of the Cauchy loss that weights the residuals.
    damping: added to the diagonal of the events' block.
    prior: the lower band and the gradient of the events' priors, from `event_terms`.
    """
    events, nodes, p = terms.by_event.shape
    size = nodes * terms.by_node.shape[2]
    band = np.zeros((events * p, p)) if prior is None else prior[0].copy()
    band[:, 0] += damping
    coupling, blocks = np.zeros((events * p, size + 1)), np.zeros((size, size + 1))
    if prior is not None:
        coupling[:, -1] = prior[1]
    scales = float(scale), float(scale * terms.late_scale)
    _accumulate(terms.residuals, terms.by_event, terms.by_node, terms.weights, scales, band, coupling, blocks)
    _banded_cholesky(band, coupling)
    blocks -= (coupling.T @ coupling)[:-1]
    return ReducedSystem(blocks[:, :-1], blocks[:, -1], band, coupling)


@kernel
def _accumulate(
    residuals: np.ndarray,
    by_event: np.ndarray,
    by_node: np.ndarray,
    weights: np.ndarray,
    scales: tuple[float, float],
    band: np.ndarray,
    coupling: np.ndarray,
    blocks: np.ndarray,
) -> None:
    """Add each residual's terms to the normal equations.

    scales: of the Cauchy loss, for early and for late residuals.
    band: the events' block, in the storage of `ReducedSystem.factor`.
    coupling, blocks: the event-microphone block and the microphones' block, each with its gradient as a last column.
    """
    p, q, last = by_event.shape[2], by_node.shape[2], len(blocks)
    for e in range(residuals.shape[0]):
        for i in range(residuals.shape[1]):
            residual = residuals[e, i]
            if not math.isfinite(residual):
                continue
            scale = scales[1] if residual > 0 else scales[0]
            weight = weights[e] / (1 + residual * residual / (scale * scale))
            for a in range(p):
                weighted = weight * by_event[e, i, a]
                row = e * p + a
                coupling[row, last] += weighted * residual
                for b in range(a + 1):
                    band[row, a - b] += weighted * by_event[e, i, b]
                for b in range(q):
                    coupling[row, i * q + b] = weighted * by_node[e, i, b]
            for a in range(q):
                weighted = weight * by_node[e, i, a]
                row = i * q + a
                blocks[row, last] += weighted * residual
                for b in range(q):
                    blocks[row, i * q + b] += weighted * by_node[e, i, b]


@kernel
def _banded_cholesky(band: np.ndarray, coupling: np.ndarray) -> None:
    """Factorise the band in place by Cholesky, with forward substitution on `coupling`."""
    for i in range(len(band)):
        reach = min(i, band.shape[1] - 1)
        target = coupling[i]
        for k in range(reach, -1, -1):
            rest = band[i, k]
            for m in range(k + 1, reach + 1):
                rest -= band[i, m] * band[i - k, m - k]
            if k == 0:
                band[i, 0] = math.sqrt(max(rest, 1e-12))
                continue
            rest /= band[i - k, 0]
            band[i, k] = rest
            if rest != 0:
                source = coupling[i - k]
                for c in range(len(target)):
                    target[c] -= rest * source[c]
        inverse = 1 / band[i, 0]
        for c in range(len(target)):
            target[c] *= inverse


@kernel
def _substitute_back(band: np.ndarray, vector: np.ndarray) -> None:
    """Solve L' x = vector in place, for the banded Cholesky factor L."""
    for i in range(len(band) - 1, -1, -1):
        vector[i] /= band[i, 0]
        for k in range(1, min(i, band.shape[1] - 1) + 1):
            vector[i - k] -= band[i, k] * vector[i]
