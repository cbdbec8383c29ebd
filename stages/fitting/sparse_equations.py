"""The Schur complement of a sparse table, event by event, so that its work grows with the number of values."""

import math
from dataclasses import dataclass

import numpy as np

from ..core import kernel
from .normal_equations import Linearisation


@dataclass(frozen=True)
class SparselyReduced:
    """As `Reduced`. For each value, `entries` has its event and microphone, and `coupling` (p, q) L^-1 times its block.

    factors: (events, p, p) the Cholesky factor L of each event's block. pulls: (events, p) L^-1 times its gradient.
    """

    matrix: np.ndarray
    gradient: np.ndarray
    entries: tuple[np.ndarray, np.ndarray]
    coupling: np.ndarray
    factors: np.ndarray
    pulls: np.ndarray

    def event_step(self, node_step: np.ndarray) -> np.ndarray:
        events, microphones = self.entries
        steps, left = node_step.reshape(-1, self.coupling.shape[2])[microphones], self.pulls.copy()
        np.subtract.at(left, events, np.einsum("vpq,vq->vp", self.coupling, steps))
        return np.linalg.solve(self.factors.transpose(0, 2, 1), left[..., None]).ravel()


def reduce_sparsely(terms: Linearisation, scale: float, damping: float) -> SparselyReduced:
    """As `reduce`, for events that no prior ties together."""
    (count, nodes, p), q = terms.by_event.shape, terms.by_node.shape[2]
    events, microphones = np.nonzero(np.isfinite(terms.residuals))
    residuals = terms.residuals[events, microphones]
    roots = np.sqrt(terms.weights[events] / (1 + (residuals / scale) ** 2))[:, None]
    by_event, by_node = roots * terms.by_event[events, microphones], roots * terms.by_node[events, microphones]
    system = SparselyReduced(
        np.zeros((nodes * q, nodes * q)),
        np.zeros(nodes * q),
        (events, microphones),
        np.zeros((len(events), p, q)),
        np.zeros((count, p, p)),
        np.zeros((count, p)),
    )
    starts, outputs = np.searchsorted(events, np.arange(count + 1)), (system.coupling, system.factors, system.pulls)
    first_columns = np.ascontiguousarray(microphones * q)
    _eliminate(
        starts,
        first_columns,
        roots[:, 0] * residuals,
        by_event,
        by_node,
        float(damping),
        system.matrix,
        system.gradient,
        *outputs,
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
    pulls: np.ndarray,
) -> None:
    """`by_event` is overwritten by L^-1 times itself."""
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
                pulls[e, a] += by_event[v, a] * residuals[v]
                for b in range(q):
                    coupling[v, a, b] = by_event[v, a] * by_node[v, b]
        for v in range(first, last):
            left = residuals[v]
            for a in range(p):
                left -= by_event[v, a] * pulls[e, a]
            for a in range(q):
                gradient[columns[v] + a] += by_node[v, a] * left
            for w in range(first, last):
                share = 1.0 if v == w else 0.0
                for a in range(p):
                    share -= by_event[v, a] * by_event[w, a]
                for a in range(q):
                    for b in range(q):
                        matrix[columns[v] + a, columns[w] + b] += share * by_node[v, a] * by_node[w, b]
