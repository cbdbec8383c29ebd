"""From distances to positions, by the system of Kuang et al.

With D[i, j] the squared distance from receiver i to sender j, both counted from 0,

    C[i, j] = -(D[i, j] - D[0, j] - D[i, 0] + D[0, 0]) / 2

has rank 3: C[i, j] = p_i . q_j, with p_0 = q_0 = 0. The points are r_i = L^-T p_i and s_j = L (q_j + b). With
H = (L' L)^-1, the nine unknowns H and b satisfy

    p_i' H p_i - 2 p_i . b = D[i, 0] - D[0, 0]      for each receiver after the first
    (q_j + b)' H^-1 (q_j + b) = D[0, j]             for each sender

The first kind is linear, and leaves an affine space. As many of the second kind as that has dimensions fix the roots.
A root is a geometry where H is real and positive definite.
"""

import numpy as np
from numpy.typing import ArrayLike

from ...stages import Solution
from ..solutions import SAME_ROOT, checked_distances, distinct_fits, wrong_shape
from .polish import polish
from .roots import roots

# With this many receivers, their equations alone fix the nine unknowns, and the system is linear.
LINEAR = 10
# The shapes that the solver takes, in words for messages.
_SHAPES = "(4, 6), (6, 4), (5, 5) or larger"
# The entries of the symmetric H that are unknowns, and the unknown that each entry is.
_UPPER = np.triu_indices(3)
_SYMMETRIC = np.array([[0, 1, 2], [1, 3, 4], [2, 4, 5]])
# The misfit that rounding leaves, over the RMS distance.
_EXACT = 1e-10
# The largest misfit that passes for noise, over the RMS distance.
_LOOSEST = 0.01
# A solution may fit this many times worse than the best, and still be as good within the noise.
_AS_GOOD = 3.0


def solve_upgrade(distances: ArrayLike, *, tolerance: float | None = None) -> list[Solution]:
    """Find all real geometries with these (senders, receivers) distances, in their unit, best fit first.

    The shape is 4 x 6 either way round, 5 x 5, or larger. The frame is that of `solve_4s6r`.
    tolerance: the largest misfit to keep, as a share of the RMS distance. By default 4 x 6 must fit exactly. Other
        shapes have distances to spare, which noise contradicts, so they must fit about as well as the best one does.
    """
    measured = checked_distances(distances, _SHAPES)
    if measured.ndim != 2 or min(measured.shape) < 4 or sum(measured.shape) < 10:
        raise wrong_shape(measured, _SHAPES)
    # The RMS distance, computed so that no square overflows.
    scale = float(np.sqrt(np.mean(np.square(measured / (measured.max() or 1)))) * measured.max())
    if not scale:
        return []
    scaled = measured / scale
    count = len(measured)
    overdetermined = measured.size > 24
    expected_misfit = tolerance
    if expected_misfit is None:
        expected_misfit = _LOOSEST if overdetermined else 0.0
    with np.errstate(all="ignore"):
        slack = 1e-4 + 5 * np.sqrt(expected_misfit)
        # Senders and receivers may be exchanged, and the more receivers, the fewer roots.
        if count > measured.shape[1]:
            receivers, senders = _geometries(np.square(scaled), slack)
        else:
            senders, receivers = _geometries(np.square(scaled.T), slack)
        points, misfits = polish(np.concatenate([senders, receivers], axis=1), scaled)
        if tolerance is None:
            tolerance = min(_EXACT + _AS_GOOD * misfits.min(initial=np.inf), _LOOSEST) if overdetermined else _EXACT
        points = distinct_fits(points, misfits, tolerance, max(SAME_ROOT, tolerance))
    return [Solution(solution[:count], solution[count:]) for solution in scale * _in_gauge(points)]


def _geometries(squared: np.ndarray, slack: float) -> tuple[np.ndarray, np.ndarray]:
    """Solve for senders (k, m, 3) and receivers (k, n, 3), from the squared distances D (n, m).

    slack: how far from real and positive definite a root may be.
    """
    p, q = _factors(squared)
    space = _affine_space(p, squared[:, 0] - squared[0, 0])
    unknowns = roots(space, np.column_stack([q, squared[0]])[: len(space) - 1])
    unknowns = unknowns[np.abs(unknowns.imag).max(1) <= slack * np.abs(unknowns.real).max(1)]
    # Rounding can turn two close real roots into a conjugate pair; real plus imaginary part starts on either side.
    unknowns = unknowns.real + unknowns.imag
    eigenvalues, axes = np.linalg.eigh(unknowns[:, _SYMMETRIC])
    positive = (eigenvalues[:, 0] > -slack * 0.1 * eigenvalues[:, 2]) & (eigenvalues[:, 1] > 0)
    lengths = np.sqrt(np.abs(eigenvalues[positive, None]))
    axes = axes[positive]
    b = unknowns[positive, None, 6:]
    return (q + b) @ axes / lengths, p @ axes * lengths


def _factors(squared: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Factorise C into p (n, 3) and q (m, 3) by a truncated SVD. p is whitened, which keeps H well scaled."""
    compacted = -(squared - squared[0] - squared[:, :1] + squared[0, 0]) / 2
    left, sizes, right = np.linalg.svd(compacted, full_matrices=False)
    return left[:, :3], right[:3].T * sizes[:3]


def _affine_space(p: np.ndarray, gaps: np.ndarray) -> np.ndarray:
    """Solve the receivers' linear equations, whose right-hand sides are `gaps`, for the upper triangle of H and b.

    Returns (dimensions + 1, 9): the directions of the space of solutions, and then a point of it.
    """
    rows, columns = _UPPER
    design = np.column_stack([p[:, rows] * p[:, columns] * np.where(rows == columns, 1, 2), -2 * p])[1:]
    left, sizes, right = np.linalg.svd(design)
    rank = len(sizes)
    return np.vstack([right[rank:], gaps[1:] @ left[:, :rank] / sizes @ right[:rank]])


def _in_gauge(points: np.ndarray) -> np.ndarray:
    """Move each geometry's first point to the origin, its second to +x, third to z = 0 < y, and fourth to z > 0."""
    points = points - points[:, :1]
    turns, triangles = np.linalg.qr(points[:, 1:4].transpose(0, 2, 1))
    return points @ turns * np.copysign(1, triangles.diagonal(0, 1, 2))[:, None]
