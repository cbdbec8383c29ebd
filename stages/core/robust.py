"""Statistics that tolerate gaps and outliers."""

import numpy as np

from .compiled import kernel

INLIER_SIGMAS = 3.5
# The Cauchy loss at this many standard deviations keeps 95% efficiency on Gaussian noise.
CAUCHY_SIGMAS = 2.4
MAD_TO_SIGMA = 1.4826
_GROWTH = 1.0


def row_medians(values: np.ndarray) -> np.ndarray:
    """Medians along the last axis, ignoring NaN. Quicker than `nanmedian`, and silent on empty rows."""
    medians = np.full(values.shape[:-1], np.nan)
    if values.size:
        ordered = np.array(values, float, order="C").reshape(-1, values.shape[-1])
        ordered.sort()
        _middles(ordered, medians.reshape(-1))
    return medians[()]


@kernel
def _middles(ordered: np.ndarray, medians: np.ndarray) -> None:
    for row in range(len(ordered)):
        count = ordered.shape[1]
        while count > 1 and np.isnan(ordered[row, count - 1]):
            count -= 1
        medians[row] = (ordered[row, (count - 1) // 2] + ordered[row, count // 2]) / 2


def running_medians(rows: np.ndarray, reach: int) -> np.ndarray:
    """For each row of (n, k), the medians over it and `reach` rows either side, mirrored at the ends."""
    padded = np.pad(rows, ((reach, reach), (0, 0)), "reflect")
    return row_medians(np.lib.stride_tricks.sliding_window_view(padded, 2 * reach + 1, axis=0))


def typical(values: np.ndarray) -> float:
    """The median magnitude of all values that are not NaN."""
    return float(row_medians(np.abs(values).ravel()))


def cauchy_weights(residuals: np.ndarray, scale: float) -> np.ndarray:
    return np.nan_to_num(1 / (1 + (residuals / scale) ** 2))


def cauchy_cost(residuals: np.ndarray, scale: float, weights: np.ndarray | float = 1.0) -> float:
    costs = weights * np.log1p((residuals / scale) ** 2)
    return float(costs[costs > 0].sum())


def event_costs(residuals: np.ndarray, noise: float) -> np.ndarray:
    """Each event's misfit (events,), on the scale of chi-squared. Clear outliers cost a fixed amount."""
    capped = np.minimum((residuals / (CAUCHY_SIGMAS * noise)) ** 2, 9.0)
    return CAUCHY_SIGMAS**2 * np.nansum(np.log1p(capped), axis=1)


def estimate_noise(residuals: np.ndarray, unknowns: int, shared: int, floor: float, rounds: int = 4) -> float:
    """The inliers' standard deviation, from residuals (events, microphones) with `unknowns` fitted per event.

    An event can always fit that many values exactly, so those say nothing about the noise. Nor do `shared`
    more, for the parameters that all events have in common: in a small table they would make the noise seem nil.
    With no `rounds`, only the best-fitting values count, so that a wide tail cannot pass for noise.
    """
    sizes = np.sort(np.abs(residuals, order="C"), axis=1)
    spare = np.sort(sizes[:, unknowns:], axis=None)[shared:]
    count = np.count_nonzero(spare == spare)
    if not count:
        return floor
    # On Gaussian noise the lower quartile of the spare residuals is near 0.45 sigma, whatever their number.
    noise = max(spare[count // 4] / 0.45, floor)
    # Each round lets in more of a wide tail, so the noise may only grow as far as the quartile itself could be off.
    most = noise * (_GROWTH + 8 / np.sqrt(count))
    return float(min(_settled_noise(sizes, unknowns, shared, float(noise), float(floor), rounds), most))


@kernel
def _settled_noise(sizes: np.ndarray, unknowns: int, shared: int, noise: float, floor: float, rounds: int) -> float:
    for _ in range(rounds):
        limit, squares, freedom, beyond = INLIER_SIGMAS * noise, 0.0, 0, 0
        for row in sizes:
            inliers, row_squares, far = 0, 0.0, 0
            for size in row:
                if size < limit:
                    inliers, row_squares = inliers + 1, row_squares + size * size
                far += 2 * limit < size < 4 * limit
            if inliers > unknowns:
                squares, freedom, beyond = squares + row_squares, freedom + inliers - unknowns, beyond + far
        spare = max(freedom - shared, 1)
        # Outliers fall inside the limit too, about as densely as they do well outside it.
        intruders = min(beyond / 2, spare / 4)
        noise = max(np.sqrt(max(squares - intruders * limit**2 / 3, squares / 2) / (spare - intruders)), floor)
    return noise


def running_maxima(values: np.ndarray, reach: int) -> np.ndarray:
    """Along the last axis, over each value and `reach` either side."""
    padded = np.pad(values, [(0, 0)] * (values.ndim - 1) + [(reach, reach)], "edge")
    return np.lib.stride_tricks.sliding_window_view(padded, 2 * reach + 1, axis=-1).max(-1)
