"""Statistics that tolerate gaps and outliers."""

import numpy as np

from .compiled import kernel

# A residual within this many standard deviations is an inlier. Gaussian noise exceeds it once in 2000 times.
INLIER_SIGMAS = 3.5
# The Cauchy loss at this many standard deviations keeps 95% efficiency on Gaussian noise.
CAUCHY_SIGMAS = 2.4
# The standard deviation of Gaussian noise over its median absolute deviation.
MAD_TO_SIGMA = 1.4826


def row_medians(values: np.ndarray) -> np.ndarray:
    """Compute medians along the last axis, ignoring NaN. It is quicker than `nanmedian`, and silent on empty rows."""
    medians = np.full(values.shape[:-1], np.nan)
    if values.size:
        ordered = np.array(values, float, order="C").reshape(-1, values.shape[-1])
        ordered.sort()
        _sorted_medians(ordered, medians.reshape(-1))
    return medians[()]


@kernel
def _sorted_medians(ordered: np.ndarray, medians: np.ndarray) -> None:
    """Write the median of each sorted row into `medians`. Sorting has put any NaN last."""
    for row in range(len(ordered)):
        count = ordered.shape[1]
        while count > 1 and np.isnan(ordered[row, count - 1]):
            count -= 1
        medians[row] = (ordered[row, (count - 1) // 2] + ordered[row, count // 2]) / 2


def running_medians(rows: np.ndarray, reach: int) -> np.ndarray:
    """Median-filter each column of (n, k) over `reach` rows either side, ignoring NaN. The ends are mirrored."""
    # SciPy's median filters cannot skip NaN.
    padded = np.pad(rows, ((reach, reach), (0, 0)), "reflect")
    return row_medians(np.lib.stride_tricks.sliding_window_view(padded, 2 * reach + 1, axis=0))


def typical(values: np.ndarray) -> float:
    """Compute the median magnitude of all values that are not NaN."""
    return float(row_medians(np.abs(values).ravel()))


def cauchy_weights(residuals: np.ndarray, scale: float) -> np.ndarray:
    """Compute the weights of the Cauchy loss, for iteratively reweighted least squares. NaN gets 0."""
    return np.nan_to_num(1 / (1 + (residuals / scale) ** 2))


def cauchy_cost(residuals: np.ndarray, scale: float, weights: np.ndarray | float = 1.0) -> float:
    """Sum the Cauchy loss, log(1 + (residual / scale)^2), over the residuals that are not NaN."""
    costs = weights * np.log1p((residuals / scale) ** 2)
    return float(costs[costs > 0].sum())


def event_costs(residuals: np.ndarray, noise: float) -> np.ndarray:
    """Compute each event's robust cost (events,), on the scale of chi-squared. Clear outliers cost a fixed amount."""
    capped = np.minimum((residuals / (CAUCHY_SIGMAS * noise)) ** 2, 9.0)
    return CAUCHY_SIGMAS**2 * np.nansum(np.log1p(capped), axis=1)


def estimate_noise(residuals: np.ndarray, unknowns: int, shared: int, floor: float, rounds: int = 4) -> float:
    """Estimate the inliers' standard deviation from residuals (events, microphones).

    unknowns: the parameters of each event. It can always fit that many values, so those say nothing of the noise.
    shared: the parameters that all events have in common. In a small table they would make the noise seem nil.
    floor: the least noise to return.
    rounds: of re-estimation from the inliers. With 0, only the best-fitting values count, so that a wide tail
        cannot pass for noise.
    """
    sizes = np.sort(np.abs(residuals, order="C"), axis=1)
    spare = np.sort(sizes[:, unknowns:], axis=None)[shared:]
    count = np.count_nonzero(~np.isnan(spare))
    if not count:
        return floor
    # On Gaussian noise the lower quartile of the spare residuals is near 0.45 sigma, whatever their number.
    noise = max(spare[count // 4] / 0.45, floor)
    # Each round lets in more of a wide tail, so the noise may only grow as far as the quartile itself could be off.
    most = noise * (1 + 8 / np.sqrt(count))
    return float(min(_refine_noise(sizes, unknowns, shared, float(noise), float(floor), rounds), most))


@kernel
def _refine_noise(sizes: np.ndarray, unknowns: int, shared: int, noise: float, floor: float, rounds: int) -> float:
    """Re-estimate the noise from the absolute residuals that it counts as inliers, `rounds` times over."""
    for _ in range(rounds):
        limit = INLIER_SIGMAS * noise
        squares, freedom, beyond = 0.0, 0, 0
        for row in sizes:
            inliers, row_squares, far = 0, 0.0, 0
            for size in row:
                if size < limit:
                    inliers += 1
                    row_squares += size * size
                far += 2 * limit < size < 4 * limit
            if inliers > unknowns:
                squares += row_squares
                freedom += inliers - unknowns
                beyond += far
        spare = max(freedom - shared, 1)
        # Outliers fall inside the limit too, about as densely as they do well outside it.
        intruders = min(beyond / 2, spare / 4)
        noise = max(np.sqrt(max(squares - intruders * limit**2 / 3, squares / 2) / (spare - intruders)), floor)
    return noise


def running_maxima(values: np.ndarray, reach: int) -> np.ndarray:
    """Compute the maximum over each value and `reach` values either side, along the last axis. None may be NaN."""
    from scipy.ndimage import maximum_filter1d

    return maximum_filter1d(values, 2 * reach + 1, mode="nearest")
