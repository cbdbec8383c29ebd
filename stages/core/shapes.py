"""Checking the shape of an array that comes from outside."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, DTypeLike


def shaped(values: ArrayLike, name: str, shape: Sequence[int | str], dtype: DTypeLike = float) -> np.ndarray:
    """Convert values to a contiguous array, or raise `ValueError` if they do not have this shape.

    shape: the length of each axis, or a word for one that may have any length.
    """
    found = np.shape(values)
    if len(found) != len(shape) or any(not isinstance(want, str) and want != has for want, has in zip(shape, found)):
        raise ValueError(f"{name} must have shape ({', '.join(map(str, shape))}), not {found}")
    return np.ascontiguousarray(values, dtype)
