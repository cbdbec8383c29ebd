"""The choice of how to eliminate the events from the normal equations: dense, sparse, or for mutual distances."""

from dataclasses import dataclass

import numpy as np

from .normal_equations import Linearisation, ReducedSystem, reduce_densely
from .sparse_equations import SparseReducedSystem, reduce_sparsely

# The share of a table's cells with values, above which a dense product is as quick.
_SPARSE_SHARE = 0.3


@dataclass(frozen=True)
class MutualSystem:
    """The normal equations of mutual distances, whose events are microphones and have no unknowns of their own.

    matrix, gradient: as in `ReducedSystem`.
    size: the number of the events' coordinates.
    """

    matrix: np.ndarray
    gradient: np.ndarray
    size: int

    def event_step(self, node_step: np.ndarray) -> np.ndarray:
        """Return a step of zero, since the events only follow their senders."""
        return np.zeros(self.size)


def eliminate_events(
    terms: Linearisation, scale: float, damping: float, prior: tuple[np.ndarray, np.ndarray] | None
) -> ReducedSystem | SparseReducedSystem | MutualSystem:
    """Eliminate the events by the method that suits the table. The arguments are those of `reduce_densely`."""
    if terms.senders is not None:
        return _reduce_mutual(terms, terms.senders, scale)
    sparse = prior is None and np.count_nonzero(np.isfinite(terms.residuals)) < _SPARSE_SHARE * terms.residuals.size
    if sparse:
        return reduce_sparsely(terms, scale, damping)
    return reduce_densely(terms, scale, damping, prior)


def _reduce_mutual(terms: Linearisation, senders: np.ndarray, scale: float) -> MutualSystem:
    """Build the normal equations of mutual distances, by adding each event's Jacobian to its sender's."""
    events, microphones = np.nonzero(np.isfinite(terms.residuals))
    residuals = terms.residuals[events, microphones]
    rows = np.arange(len(events))
    jacobian = np.zeros((len(rows), *terms.by_node.shape[1:]))
    jacobian[rows, microphones] = terms.by_node[events, microphones]
    jacobian[rows, senders[events], :3] += terms.by_event[events, microphones]
    jacobian = jacobian.reshape(len(rows), jacobian.shape[1] * jacobian.shape[2])
    weighted = jacobian.T * terms.loss_weights(events, microphones, scale)
    return MutualSystem(weighted @ jacobian, weighted @ residuals, 3 * len(senders))
