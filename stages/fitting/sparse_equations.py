"""The Schur complement of a sparse table, event by event, so that its work grows with the number of values."""

import math
from dataclasses import dataclass

import numpy as np

from ..core import kernel
from .normal_equations import Linearisation


@dataclass(frozen=True)
class SparseReducedSystem:
    """The Schur complement of a sparse table.

    matrix, gradient: as in `ReducedSystem`.
    entries: each value's event and microphone.
    factors: (events, p, p) the Cholesky factor L of each event's block.
    coupling: (values, p, q) L^-1 times each value's event-microphone block.
    event_gradients: (events, p) L^-1 times each event's gradient.
    """

    matrix: np.ndarray
    gradient: np.ndarray
    entries: tuple[np.ndarray, np.ndarray]
    coupling: np.ndarray
    factors: np.ndarray
    event_gradients: np.ndarray

    def event_step(self, node_step: np.ndarray) -> np.ndarray:
        """Back-substitute a step of the microphones, to get the events' step (events * p,)."""
        events, microphones = self.entries
        steps = node_step.reshape(-1, self.coupling.shape[2])[microphones]
        remaining = self.event_gradients.copy()
        np.subtract.at(remaining, events, np.einsum("vpq,vq->vp", self.coupling, steps))
        return np.linalg.solve(self.factors.transpose(0, 2, 1), remaining[..., None]).ravel()


def reduce_sparsely(terms: Linearisation, scale: float, damping: float) -> SparseReducedSystem:
    """Eliminate the events as `reduce_densely` does, for a sparse table without priors on its events."""
    count, nodes, p = terms.by_event.shape
    q = terms.by_node.shape[2]
    events, microphones = np.nonzero(np.isfinite(terms.residuals))
    residuals = terms.residuals[events, microphones]
    root_weights = np.sqrt(terms.loss_weights(events, microphones, scale))[:, None]
    by_event, by_node = (
        root_weights * terms.by_event[events, microphones],
        root_weights * terms.by_node[events, microphones],
    )
    system = SparseReducedSystem(
        matrix=np.zeros((nodes * q, nodes * q)),
        gradient=np.zeros(nodes * q),
        entries=(events, microphones),
        coupling=np.zeros((len(events), p, q)),
        factors=np.zeros((count, p, p)),
        event_gradients=np.zeros((count, p)),
    )
    _eliminate(
        np.searchsorted(events, np.arange(count + 1)),
        np.ascontiguousarray(microphones * q),
        root_weights[:, 0] * residuals,
        by_event,
        by_node,
        float(damping),
        system.matrix,
        system.gradient,
        system.coupling,
        system.factors,
        system.event_gradients,
    )
    return system


@kernel
def _eliminate(
    starts: np.ndarray,
    columns: np.ndarray,
    residuals: np.ndarray,
    by_event: np.ndarray,
    by_node: np.ndarray,
    damping: float,
    matrix: np.ndarray,
    gradient: np.ndarray,
    coupling: np.ndarray,
    factors: np.ndarray,
    event_gradients: np.ndarray,
) -> None:
    """Fill in the fields of a `SparseReducedSystem`, from each value's weighted residual and Jacobians.

    starts: (events + 1,) the index of each event's first value.
    columns: (values,) the first column of each value's microphone in `matrix`.
    by_event: is overwritten by L^-1 times itself.
    """
    p, q = by_event.shape[1], by_node.shape[1]
    for e in range(len(factors)):
        factor, first, last = factors[e], starts[e], starts[e + 1]
        for a in range(p):
            for b in range(a + 1):
                rest = damping if a == b else 0.0
                for v in range(first, last):
                    rest += by_event[v, a] * by_event[v, b]
                for c in range(b):
                    rest -= factor[a, c] * factor[b, c]
                factor[a, b] = math.sqrt(max(rest, 1e-12)) if a == b else rest / factor[b, b]
        for v in range(first, last):
            for a in range(p):
                for b in range(a):
                    by_event[v, a] -= factor[a, b] * by_event[v, b]
                by_event[v, a] /= factor[a, a]
                event_gradients[e, a] += by_event[v, a] * residuals[v]
                for b in range(q):
                    coupling[v, a, b] = by_event[v, a] * by_node[v, b]
        for v in range(first, last):
            remaining = residuals[v]
            for a in range(p):
                remaining -= by_event[v, a] * event_gradients[e, a]
            for a in range(q):
                gradient[columns[v] + a] += by_node[v, a] * remaining
            for w in range(first, last):
                share = 1.0 if v == w else 0.0
                for a in range(p):
                    share -= by_event[v, a] * by_event[w, a]
                for a in range(q):
                    for b in range(q):
                        matrix[columns[v] + a, columns[w] + b] += share * by_node[v, a] * by_node[w, b]
