"""Crossed cables: finding which row of a layout each channel really is."""

import numpy as np

from ...core import radius

# What each exchange of two rows must gain, in squared standard errors of a coordinate.
_SWAP_PENALTY = 30.0
# The search stops after this many exchanges.
_MAX_SWAPS = 6


def rewired(
    fitted: np.ndarray, drawn: np.ndarray, sigma: float | None, stretchy: bool = False
) -> tuple[np.ndarray, np.ndarray | None]:
    """Match fitted microphones (n, 3) to drawn ones at any scale, by greedily exchanging pairs of rows.

    Return each channel's row (n,), and another such order if one fits as well.

    sigma: the error of the drawn coordinates, in their own unit, if known.
    stretchy: whether the array is flat and heard from afar, so that each axis has a scale of its own.
    """
    count = len(fitted)
    stated_variance = ((sigma or 0) / (radius(drawn) + 1e-300)) ** 2
    fitted, drawn = _normalise(fitted, stretchy), _normalise(drawn, stretchy)
    orders = [np.arange(count)]
    first_table = table = _misfits_after_swaps(fitted, drawn)
    misfits = [table[0, 0]]  # the diagonal exchanges nothing
    while table.min() < 0.9 * misfits[-1] and len(orders) <= _MAX_SWAPS:
        orders.append(_apply_best_swap(orders[-1], table))
        table = _misfits_after_swaps(fitted, drawn[orders[-1]])
        misfits.append(table[0, 0])
    variance = max(misfits[-1] / (3 * count - 7), stated_variance, 1e-6)
    swaps = int(np.argmin(np.array(misfits) / variance + _SWAP_PENALTY * np.arange(len(misfits))))
    # Some order makes any array look a little like any other, so the result must also be close.
    if not swaps or misfits[swaps] / count > max(0.2**2, 6 * stated_variance):
        return orders[0], None
    # In a symmetric array, another single exchange may do as well.
    crossed = np.flatnonzero(orders[1] != orders[0])
    first_table[np.ix_(crossed, crossed)] = np.inf
    ambiguous = swaps == 1 and first_table.min() < misfits[1] + _SWAP_PENALTY * variance
    return orders[swaps], _apply_best_swap(orders[0], first_table) if ambiguous else None


def _normalise(points: np.ndarray, stretchy: bool) -> np.ndarray:
    """Centre points and scale them to unit radius; if `stretchy`, also flatten them and make both axes alike."""
    if stretchy:
        points = np.linalg.svd(points - points.mean(0), full_matrices=False)[0] * [1, 1, 0]
    return (points - points.mean(0)) / (radius(points) + 1e-300)


def _misfits_after_swaps(fitted: np.ndarray, drawn: np.ndarray) -> np.ndarray:
    """Tabulate (n, n) the Procrustes misfit of two normalised point sets, with rows i and j of `drawn` exchanged."""
    change = (fitted[:, None] - fitted)[..., :, None] * (drawn[:, None] - drawn)[..., None, :]
    return np.maximum(2 * len(fitted) - 2 * np.linalg.svd(fitted.T @ drawn - change, compute_uv=False).sum(2), 0)


def _apply_best_swap(order: np.ndarray, misfits: np.ndarray) -> np.ndarray:
    i, j = np.unravel_index(misfits.argmin(), misfits.shape)
    swapped = order.copy()
    swapped[[i, j]] = order[[j, i]]
    return swapped
