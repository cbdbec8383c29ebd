"""The metric upgrade: from a low-rank factorisation of squared distances to Euclidean microphones.

The factorisation gives D_ij = p_i . q_j + a_i + b_j. The true points are r_i = L' p_i and s_j = c - L^-1 q_j / 2
for some L and c. With both sides centred, H = L L' and some k,

    a_i = p_i' H p_i - 2 p_i . (L c) + k,      b_j = q_j' H^-1 q_j / 4 - q_j . (L^-T c) + |c|^2 - k.

Either line is linear in its own unknowns (Kuang et al. 2013; Larsson et al. 2020).
"""

from collections.abc import Iterator

import numpy as np

from ..stages.toolkit import factorise

# The most events in a random subset.
_SUBSET_EVENTS = 24


def factorisations(
    distances: np.ndarray, rank: int, count: int, rng: np.random.Generator
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield `count` results of `factorise`: of the fuller rows, then of random subsets, which may miss the outliers."""
    counts = np.isfinite(distances).sum(1)
    rows = distances[counts >= max(np.median(counts), rank + 1)]
    if len(rows) <= rank:
        return
    size = min(_SUBSET_EVENTS, max(rank + 1, 2 * len(rows) // 3))
    for attempt in range(count):
        yield factorise(rows[rng.choice(len(rows), size, replace=False)] if attempt else rows, rank)


def linear_unknowns(rank: int) -> int:
    """Count the unknowns of one side's equation, and so the points that it needs: 10 in space, 6 in the plane."""
    return (rank + 1) * (rank + 2) // 2


def fit_quadric(side: np.ndarray) -> np.ndarray:
    """Solve one side's equation for H by linear least squares, and return L (rank, rank) with H = L L'.

    side: (points, rank + 1) the nodes or the events of a factorisation.
    An H that is not positive definite is made so first.
    """
    points = side[:, :-1]
    rank = points.shape[1]
    rows, columns = np.triu_indices(rank)
    design = np.column_stack([points[:, rows] * points[:, columns], points, np.ones(len(points))])
    matrix = np.zeros((rank, rank))
    matrix[rows, columns] = np.linalg.lstsq(design, side[:, -1])[0][: len(rows)]
    values, vectors = np.linalg.eigh((matrix + matrix.T) / 2)
    return vectors * np.sqrt(np.maximum(np.abs(values), 1e-6 * np.abs(values).max() + 1e-24))
