"""The five-dimensional space of the vectors t that the six receivers allow."""

import math

import numpy as np

from .constraints import COLUMNS, ROWS, SYMMETRIC, receiver_rows

# For real senders, t1 + t2 + t3 - t10 + t11 is positive, and no entry of t exceeds it.
_SIZE = np.array([1.0, 1, 1, 0, 0, 0, 0, 0, 0, -1, 1])


def _null_space(rows: np.ndarray) -> np.ndarray:
    return np.linalg.svd(rows)[2][6:].T


def plain_basis(distances: np.ndarray) -> np.ndarray:
    """Compute an orthonormal basis (11, 5) of the vectors t that distances (4, 6) allow."""
    squared = distances**2
    return _null_space(receiver_rows((squared[1:] - squared[0]).T, squared[0]))


def whitened_basis(distances: np.ndarray) -> tuple[np.ndarray, float]:
    """Compute a basis (11, 5) of the vectors t that is well conditioned for nearly coplanar senders too.

    t is a quadric in the differences of squared distances. Flat senders flatten those differences, and the roots
    crowd together. Taking the orthonormal basis where the differences are whitened spreads the roots out again.
    Returns the basis, and the senders' thickness: the thinnest over the widest spread of those differences.
    """
    squared = distances**2
    differences = (squared[1:] - squared[0]).T
    centre = differences.sum(0) / 6
    mean_square = squared[0].sum() / 6
    white, spreads, axes = np.linalg.svd(differences - centre, full_matrices=False)
    spreads = np.maximum(spreads, 1e-7)
    basis = _null_space(receiver_rows(white, squared[0] - mean_square))
    # Express each quadric in the original differences again.
    to_white = axes / spreads[:, None]
    quadratic = to_white.T @ basis.T[:, SYMMETRIC] @ to_white
    linear = basis[6:9].T @ to_white
    pull = quadratic @ centre
    constant = basis[10] - 4 * mean_square * basis[9] + (pull - 2 * linear) @ centre
    restored = np.concatenate([quadratic[:, ROWS, COLUMNS].T, (linear - pull).T, basis[9:10], constant[None]])
    # Fully whitened, the template's coefficients are lopsided instead. Halfway between is best by far.
    left, sizes, _ = np.linalg.svd(restored, full_matrices=False)
    return _keep_real_roots_finite(left * np.sqrt(sizes / sizes[0])), spreads[2] / spreads[0]


def _keep_real_roots_finite(basis: np.ndarray) -> np.ndarray:
    """Apply a Householder reflection to the basis, so that only its last vector has a component along `_SIZE`.

    The unknowns are ratios to that vector's share, and a root where it vanishes would be lost at infinity.
    """
    normal = _SIZE @ basis
    normal[4] += math.copysign(math.hypot(*normal.tolist()), normal[4])
    return basis - (basis @ normal)[:, None] * (normal * (2 / (normal @ normal)))
