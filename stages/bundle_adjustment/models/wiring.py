"""Crossed cables: which row of a layout each channel really is."""

import numpy as np

from ...core import radius

# In squared standard errors of a coordinate, what each exchange of rows must gain.
_DECISIVE = 30.0
_MOST_SWAPS = 6


def _unit(points: np.ndarray, stretchy: bool) -> np.ndarray:
    if stretchy:
        points = np.linalg.svd(points - points.mean(0), full_matrices=False)[0] * [1, 1, 0]
    return (points - points.mean(0)) / (radius(points) + 1e-300)


def _after_swaps(fitted: np.ndarray, drawn: np.ndarray) -> np.ndarray:
    """(n, n): the summed squared distances, once aligned, with rows i and j of `drawn` exchanged."""
    change = (fitted[:, None] - fitted)[..., :, None] * (drawn[:, None] - drawn)[..., None, :]
    return np.maximum(2 * len(fitted) - 2 * np.linalg.svd(fitted.T @ drawn - change, compute_uv=False).sum(2), 0)


def rewired(
    fitted: np.ndarray, drawn: np.ndarray, sigma: float | None, stretchy: bool = False
) -> tuple[np.ndarray, np.ndarray | None]:
    """Each channel's row (n,), and another such order if that fits as well. Shapes (n, 3) are compared at any scale.

    sigma: the error of the layout's coordinates, in its own unit, if known.
    stretchy: whether the array is flat and heard from afar, so that each axis has a scale of its own.
    """
    count, floor = len(fitted), ((sigma or 0) / (radius(drawn) + 1e-300)) ** 2
    fitted, drawn, orders = _unit(fitted, stretchy), _unit(drawn, stretchy), [np.arange(len(fitted))]
    first = table = _after_swaps(fitted, drawn)
    misfits = [table[0, 0]]
    while table.min() < 0.9 * table[0, 0] and len(orders) <= _MOST_SWAPS:
        orders.append(_swapped(orders[-1], table))
        table = _after_swaps(fitted, drawn[orders[-1]])
        misfits.append(table[0, 0])
    variance = max(misfits[-1] / (3 * count - 7), floor, 1e-6)
    steps = int(np.argmin(np.array(misfits) / variance + _DECISIVE * np.arange(len(misfits))))
    # Some order makes any array look a little like any other.
    if not steps or misfits[steps] / count > max(0.2**2, 6 * floor):
        return orders[0], None
    crossed = np.flatnonzero(orders[1] != orders[0])
    first[np.ix_(crossed, crossed)] = np.inf
    twin = steps == 1 and first.min() < misfits[1] + _DECISIVE * variance
    return orders[steps], _swapped(orders[0], first) if twin else None


def _swapped(order: np.ndarray, table: np.ndarray) -> np.ndarray:
    (i, j), swapped = np.unravel_index(table.argmin(), table.shape), order.copy()
    swapped[[i, j]] = order[[j, i]]
    return swapped
