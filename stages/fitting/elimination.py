"""Taking the events out of the normal equations, in the way that suits the table."""

from dataclasses import dataclass

import numpy as np

from .normal_equations import Linearisation, Reduced, reduce
from .sparse_equations import SparselyReduced, reduce_sparsely

# The share of a table's cells with values, above which a dense product is as quick.
_SPARSE = 0.3


@dataclass(frozen=True)
class Folded:
    """As `Reduced`, for `size` parameters of events that only follow their senders."""

    matrix: np.ndarray
    gradient: np.ndarray
    size: int

    def event_step(self, node_step: np.ndarray) -> np.ndarray:
        return np.zeros(self.size)


def eliminated(
    terms: Linearisation, scale: float, damping: float, prior: tuple[np.ndarray, np.ndarray] | None
) -> Reduced | SparselyReduced | Folded:
    """As `reduce`."""
    if terms.senders is not None:
        return _folded(terms, terms.senders, scale)
    sparse = prior is None and np.count_nonzero(np.isfinite(terms.residuals)) < _SPARSE * terms.residuals.size
    return reduce_sparsely(terms, scale, damping) if sparse else reduce(terms, scale, damping, prior)


def _folded(terms: Linearisation, senders: np.ndarray, scale: float) -> Folded:
    """Each event's Jacobian is added to its sender's."""
    events, microphones = np.nonzero(np.isfinite(terms.residuals))
    residuals, rows = terms.residuals[events, microphones], np.arange(len(events))
    jacobian = np.zeros((len(rows), *terms.by_node.shape[1:]))
    jacobian[rows, microphones] = terms.by_node[events, microphones]
    jacobian[rows, senders[events], :3] += terms.by_event[events, microphones]
    jacobian = jacobian.reshape(len(rows), jacobian.shape[1] * jacobian.shape[2])
    weighted = jacobian.T * terms.weights[events] / (1 + (residuals / scale) ** 2)
    return Folded(weighted @ jacobian, weighted @ residuals, 3 * len(senders))
