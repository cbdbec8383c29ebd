"""Slant stacking: summing a pair's correlations over nearby frames, along every slope that a walker can give a peak.

A longer frame would gain as much against noise and reverberation, but a moving source smears it.
"""

from dataclasses import dataclass

import numpy as np

from ..core import kernel

# The frames on either side of each frame that are summed with it. The kernel is written out for five in all.
NEIGHBOUR_FRAMES = 2
# The weights of those five frames.
_WEIGHTS = np.array([0.6, 0.9, 1.0, 0.9, 0.6], np.float32)
# The fastest that a walker changes a range difference.
_FASTEST_METRES_PER_SECOND = 1.8
# That rate is taken to be steady for this long.
_STEADY_SECONDS = 0.11
# Successive slopes move the farthest frame by this many lags, which is less than a peak's width.
_SLOPE_SPACING_LAGS = 1.5


@dataclass(frozen=True)
class SlantStack:
    """The plan for stacking some frames, which serves every pair of microphones.

    neighbours: (rows, 5) the frames that are summed for each row of the result.
    weights: (rows, 5) their weights; 0 for a frame that is missing or too far away in time.
    shifts: (rows, slopes, 5) their shifts in lags, for each slope.
    """

    neighbours: np.ndarray
    weights: np.ndarray
    shifts: np.ndarray

    @classmethod
    def of(cls, times: np.ndarray, rows: slice, step: float, most_shift: int) -> "SlantStack":
        """Plan the stacking of some frames.

        times: (frames,) in seconds.
        rows: the frames to compute stacks for.
        step: the metres per lag.
        most_shift: the largest shift allowed, in lags.
        """
        wanted = np.arange(rows.start, rows.stop)[:, None] + np.arange(-NEIGHBOUR_FRAMES, NEIGHBOUR_FRAMES + 1)
        neighbours = np.clip(wanted, 0, len(times) - 1)
        gaps = times[neighbours] - times[rows, None]
        used = (neighbours == wanted) & (np.abs(gaps) < _STEADY_SECONDS)
        span = np.median(np.abs(gaps * used).max(1)) + 1e-9
        count = int(_FASTEST_METRES_PER_SECOND * span / step / _SLOPE_SPACING_LAGS)
        shifts = np.rint(_SLOPE_SPACING_LAGS * np.arange(-count, count + 1)[:, None] * (gaps * used / span)[:, None])
        return cls(neighbours, _WEIGHTS * used, np.clip(shifts, -most_shift, most_shift).astype(np.int64))

    def __call__(self, curves: np.ndarray, reach: int) -> np.ndarray:
        """Stack correlations (frames, lags) that have zero lag in their middle.

        Returns (rows, 2 * reach + 1): at each lag the highest sum over all slopes, less the row's mean.
        """
        stacked = np.empty((len(self.shifts), 2 * reach + 1), np.float32)
        _stack(curves, self.neighbours, self.weights, self.shifts, np.empty(len(curves), np.float32), stacked)
        return stacked


@kernel
def _stack(
    curves: np.ndarray,
    neighbours: np.ndarray,
    weights: np.ndarray,
    shifts: np.ndarray,
    gains: np.ndarray,
    stacked: np.ndarray,
) -> None:
    """Fill `stacked`. `gains` (frames,) is scratch space, for the factors that give all curves equal energy."""
    width = stacked.shape[1]
    start = curves.shape[1] // 2 - width // 2
    for frame in range(len(curves)):
        curve = curves[frame, start : start + width]
        power = np.float32(1e-30)
        for lag in range(width):
            power += curve[lag] * curve[lag]
        gains[frame] = 1 / np.sqrt(power)
    for row in range(len(stacked)):
        best, frames, weight = stacked[row], neighbours[row], weights[row]
        # The five terms are written out, so that one pass over the lags sums them.
        wa, wb, wc = weight[0] * gains[frames[0]], weight[1] * gains[frames[1]], weight[2] * gains[frames[2]]
        wd, we = weight[3] * gains[frames[3]], weight[4] * gains[frames[4]]
        for lag in range(width):
            best[lag] = -1
        for at in shifts[row]:
            a, b = curves[frames[0], start + at[0] :], curves[frames[1], start + at[1] :]
            c, d = curves[frames[2], start + at[2] :], curves[frames[3], start + at[3] :]
            e = curves[frames[4], start + at[4] :]
            for lag in range(width):
                total = wa * a[lag] + wb * b[lag] + wc * c[lag] + wd * d[lag] + we * e[lag]
                best[lag] = np.float32(0.5) * (total + best[lag] + abs(total - best[lag]))  # max(), but vectorised
        mean = np.float32(0)
        for lag in range(width):
            mean += best[lag]
        mean /= np.float32(width)
        for lag in range(width):
            best[lag] -= mean
