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
    """shapes: those that the solver takes, in words."""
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
    return InputError(f"distances must have shape {shapes}, senders by receivers, not {measured.shape}")


@cache
def _pairs(count: int) -> np.ndarray:
    """The matrix that takes the differences of all points."""
    return np.subtract(*np.eye(count)[np.array(np.triu_indices(count, 1))])


def distinct_fits(points: np.ndarray, misfits: np.ndarray, tolerance: float, within: float) -> np.ndarray:
    """Of solutions (n, points, 3), those that fit, the best first; and of those whose distances agree, only one."""
    ranked = np.argsort(misfits)
    points = points[ranked[misfits[ranked] <= tolerance]]
    if len(points) < 2:
        return points
    gaps = np.sqrt(np.square(_pairs(points.shape[1]) @ points) @ np.ones(3))
    same = np.abs(gaps[:, None] - gaps).max(2) < within
    return points[same.argmax(1) == np.arange(len(same))]
