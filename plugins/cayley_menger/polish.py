"""From approximate Gram matrices to exact positions, by damped Newton steps on the 24 distances."""

import math

import numpy as np

from ...stages.toolkit import helper, kernel

# The six free sender coordinates in the paper's gauge: sender i has its first i axes, starting at _FIRST[i].
_FIRST = (0, 0, 1, 3)
# The least diagonal entry of the senders' Cholesky factor, which keeps a singular Gram matrix from dividing by zero.
_THINNEST = 1e-6
# A start is given up once its best cost exceeds this over the fourth power of the steps taken.
_PATIENCE = 1e3
# The damping is this times the cost, so that it vanishes at a root and convergence stays quadratic.
_DAMPING = 0.03


def positions(grams: np.ndarray, distances: np.ndarray, steps: int) -> tuple[np.ndarray, np.ndarray]:
    """Turn real Gram matrices (n, 3, 3) into positions, and refine those for at most `steps` steps.

    distances: (4, 6), scaled to an RMS of 1.
    Returns the points (n, 10, 3), senders first, and the norms (n,) of their residuals. A Gram matrix that is not
    positive definite is made so.
    """
    points, misfits = np.zeros((len(grams), 10, 3)), np.zeros(len(grams))
    scratch = np.zeros((10, 3)), np.zeros((10, 3)), np.zeros((7, 10, 10)), np.zeros(6)
    _polish_all(np.ascontiguousarray(grams), np.ascontiguousarray(distances), steps, points, misfits, *scratch)
    return points, misfits


@helper
def _start(gram: np.ndarray, distances: np.ndarray, points: np.ndarray) -> None:
    """Place the senders by Cholesky and the receivers by trilateration, into `points` (10, 3).

    A receiver's height comes from its distance, as nearly coplanar senders need.
    """
    for i in range(3):
        for j in range(i + 1):
            rest = gram[i, j]
            for axis in range(j):
                rest -= points[i + 1, axis] * points[j + 1, axis]
            points[i + 1, j] = math.sqrt(abs(rest) + _THINNEST**2) if i == j else rest / points[j + 1, j]
    for k in range(6):
        left = distances[0, k] * distances[0, k]
        for i in range(3):
            dot = 0.5 * (gram[i, i] + distances[0, k] * distances[0, k] - distances[i + 1, k] * distances[i + 1, k])
            for axis in range(i):
                dot -= points[i + 1, axis] * points[4 + k, axis]
            along = dot / points[i + 1, i] if i < 2 else math.copysign(math.sqrt(abs(left)), dot)
            points[4 + k, i] = along
            left -= along * along


@helper
def _distance(points: np.ndarray, i: int, k: int) -> float:
    x, y, z = points[i, 0] - points[k, 0], points[i, 1] - points[k, 1], points[i, 2] - points[k, 2]
    return math.sqrt(x * x + y * y + z * z)


@helper
def _cost(points: np.ndarray, distances: np.ndarray) -> float:
    """Sum the squared residuals of the 24 distances."""
    total = 0.0
    for k in range(6):
        for i in range(4):
            residual = _distance(points, i, 4 + k) - distances[i, k]
            total += residual * residual
    return total


@helper
def _step(
    points: np.ndarray, distances: np.ndarray, damping: float, moved: np.ndarray, work: np.ndarray, step: np.ndarray
) -> None:
    """Take one Levenberg step into `moved`. Each receiver's 3 unknowns are eliminated, leaving a 6 x 6 system."""
    system, row = work[6], work[6, 9]
    for a in range(6):
        for b in range(7):
            system[a, b] = damping if a == b else 0.0
    for k in range(6):
        # Columns of a receiver's block: its own three unknowns, the senders' six, the right-hand side.
        block = work[k]
        for a in range(3):
            for b in range(10):
                block[a, b] = damping if a == b else 0.0
        for i in range(4):
            distance = _distance(points, i, 4 + k) + 1e-300
            residual = distances[i, k] - distance
            for a in range(3):
                row[a] = (points[4 + k, a] - points[i, a]) / distance
            for a in range(3):
                block[a, 9] += row[a] * residual
                for b in range(3):
                    block[a, b] += row[a] * row[b]
            for a in range(i):
                system[_FIRST[i] + a, 6] -= row[a] * residual
                for b in range(3):
                    block[b, 3 + _FIRST[i] + a] -= row[a] * row[b]
                for b in range(i):
                    system[_FIRST[i] + a, _FIRST[i] + b] += row[a] * row[b]
        for a in range(3):
            inverse = 1 / block[a, a]
            for b in range(a + 1, 3):
                factor = block[a, b] * inverse
                for c in range(b, 10):
                    block[b, c] -= factor * block[a, c]
            for b in range(6):
                factor = block[a, 3 + b] * inverse
                for c in range(7):
                    system[b, c] -= factor * block[a, 3 + c]
    for a in range(6):
        for b in range(a + 1, 6):
            factor = system[a, b] / system[a, a]
            for c in range(b, 7):
                system[b, c] -= factor * system[a, c]
    for a in range(5, -1, -1):
        rest = system[a, 6]
        for b in range(a + 1, 6):
            rest -= system[a, b] * step[b]
        step[a] = rest / system[a, a]
    for i in range(4):
        for a in range(3):
            moved[i, a] = points[i, a] + (step[_FIRST[i] + a] if a < i else 0.0)
    for k in range(6):
        for a in range(2, -1, -1):
            rest = work[k, a, 9]
            for b in range(6):
                rest -= work[k, a, 3 + b] * step[b]
            for b in range(a + 1, 3):
                rest -= work[k, a, b] * row[b]
            row[a] = rest / work[k, a, a]
            moved[4 + k, a] = points[4 + k, a] + row[a]


@kernel
def _polish_all(
    grams: np.ndarray,
    distances: np.ndarray,
    steps: int,
    results: np.ndarray,
    misfits: np.ndarray,
    points: np.ndarray,
    moved: np.ndarray,
    work: np.ndarray,
    step: np.ndarray,
) -> None:
    """Refine the start from each Gram matrix, into `results` and `misfits`. The later arguments are scratch space."""
    for n in range(len(grams)):
        _start(grams[n], distances, points)
        cost = _cost(points, distances)
        misfits[n] = math.inf
        for taken in range(steps + 1):
            if cost < misfits[n]:
                misfits[n] = cost
                for i in range(10):
                    for a in range(3):
                        results[n, i, a] = points[i, a]
            elif misfits[n] < 1e-26:
                break
            # A start that is still this far off is on its way to no root.
            if not 1e-30 < cost < 1e2 or misfits[n] * taken**4 > _PATIENCE:
                break
            # Steps may go uphill: flat senders make curved valleys, along which monotone descent only crawls.
            _step(points, distances, _DAMPING * min(cost, misfits[n]) + 1e-15, moved, work, step)
            points, moved = moved, points
            cost = _cost(points, distances)
        misfits[n] = math.sqrt(misfits[n])
