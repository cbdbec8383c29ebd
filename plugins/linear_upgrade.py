"""The metric upgrade: from a low-rank factorisation of squared distances to Euclidean microphones.

The factorisation gives D_ij = p_i . q_j + a_i + b_j. The true points are r_i = L' p_i and s_j = c - L^-1 q_j / 2
for some L and c. With both sides centred, H = L L' and some k,

    a_i = p_i' H p_i - 2 p_i . (L c) + k,      b_j = q_j' H^-1 q_j / 4 - q_j . (L^-T c) + |c|^2 - k.

Either line is linear in its own unknowns (Kuang et al. 2013; Larsson et al. 2020).
"""

from collections.abc import Iterator

import numpy as np

from ..stages.toolkit import factorise

_SUBSET_EVENTS = 24


def factorisations(
    distances: np.ndarray, rank: int, count: int, rng: np.random.Generator
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Nodes and events of the fuller rows, then of random subsets, some of which will be free of outliers."""
    counts = np.isfinite(distances).sum(1)
    rows = distances[counts >= max(np.median(counts), rank + 1)]
    for attempt in range(count if len(rows) > rank else 0):
        size = min(_SUBSET_EVENTS, max(rank + 1, 2 * len(rows) // 3))
        yield factorise(rows[rng.choice(len(rows), size, replace=False)] if attempt else rows, rank)


def linear_unknowns(rank: int) -> int:
    """How many points on one side make its equation solvable: 10 in space, 6 in the plane."""
    return (rank + 1) * (rank + 2) // 2


def fit_quadric(side: np.ndarray) -> np.ndarray:
    """The root L (rank, rank) of the positive matrix nearest to the H in: last column = p' H p + linear terms."""
    points, rank = side[:, :-1], side.shape[1] - 1
    rows, columns = np.triu_indices(rank)
    design = np.column_stack([points[:, rows] * points[:, columns], points, np.ones(len(points))])
    matrix = np.zeros((rank, rank))
    matrix[rows, columns] = np.linalg.lstsq(design, side[:, -1])[0][: len(rows)]
    values, vectors = np.linalg.eigh((matrix + matrix.T) / 2)
    return vectors * np.sqrt(np.maximum(np.abs(values), 1e-6 * np.abs(values).max() + 1e-24))
