"""What the minimal solvers share: checking their distances, and telling their solutions apart."""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from ..stages import InputError

# Noise can turn the true root complex. RANSAC keeps the nearest real geometry if it misses by less than this share.
NOISY = 0.05
# Relative to the RMS distance: polished roots closer than this are one root.
SAME_ROOT = 1e-5


def checked_distances(distances: ArrayLike, shapes: str) -> np.ndarray:
    """Convert distances to an array, and raise `InputError` unless all are finite and not negative.

    shapes: those that the solver takes, in words for the message.
    """
    try:
        measured = np.array(distances, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"distances must be numbers in an array of shape {shapes}") from error
    if not np.isfinite(measured).all():
        raise InputError("distances must be finite: the minimal problem allows no NaN or infinite value")
    if (measured < 0).any():
        raise InputError(f"distances must not be negative, but one is {measured.min():g}")
    return measured


def wrong_shape(measured: np.ndarray, shapes: str) -> InputError:
    """Build the error for distances that have none of the `shapes`, which are given in words."""
    return InputError(f"distances must have shape {shapes}, senders by receivers, not {measured.shape}")


@cache
def _pairs(count: int) -> np.ndarray:
    """Build the matrix (pairs, count) that takes the difference of every pair of points."""
    return np.subtract(*np.eye(count)[np.array(np.triu_indices(count, 1))])


def distinct_fits(points: np.ndarray, misfits: np.ndarray, tolerance: float, within: float) -> np.ndarray:
    """Keep the solutions (n, points, 3) whose misfit is at most `tolerance`, best first and without duplicates.

    within: solutions are duplicates if all distances between their points agree to within this.
    """
    ranked = np.argsort(misfits)
    points = points[ranked[misfits[ranked] <= tolerance]]
    if len(points) < 2:
        return points
    gaps = np.sqrt(np.square(_pairs(points.shape[1]) @ points) @ np.ones(3))
    same = np.abs(gaps[:, None] - gaps).max(2) < within
    return points[same.argmax(1) == np.arange(len(same))]
