"""Summing a pair's correlations over neighbouring frames, along every slope that a walker could give its peak.

A longer frame would gain as much against noise and reverberation, but a moving source smears it.
"""

from dataclasses import dataclass

import numpy as np

from ..core import kernel

HALO = 2  # frames on either side
_WEIGHTS = np.array([0.6, 0.9, 1.0, 0.9, 0.6], np.float32)
# Metres a second by which a walker changes a range difference; and the seconds for which that rate holds.
_FASTEST, _STEADY_SECONDS = 1.8, 0.11
# Successive slopes move the farthest frame by this many lags, which is less than a peak's width.
_LAGS_APART = 1.5


@dataclass(frozen=True)
class SlantStack:
    """For each row: its neighbours and their weights (rows, 5), and their shifts in lags (rows, slopes, 5)."""

    neighbours: np.ndarray
    weights: np.ndarray
    shifts: np.ndarray

    @classmethod
    def of(cls, times: np.ndarray, rows: slice, step: float, most_shift: int) -> "SlantStack":
        """For these `rows` of frames at `times`, with lags `step` metres apart."""
        wanted = np.arange(rows.start, rows.stop)[:, None] + np.arange(-HALO, HALO + 1)
        neighbours = np.clip(wanted, 0, len(times) - 1)
        gaps = times[neighbours] - times[rows, None]
        used = (neighbours == wanted) & (np.abs(gaps) < _STEADY_SECONDS)
        span = np.median(np.abs(gaps * used).max(1)) + 1e-9
        count = int(_FASTEST * span / step / _LAGS_APART)
        shifts = np.rint(_LAGS_APART * np.arange(-count, count + 1)[:, None] * (gaps * used / span)[:, None])
        return cls(neighbours, _WEIGHTS * used, np.clip(shifts, -most_shift, most_shift).astype(np.int64))

    def __call__(self, curves: np.ndarray, reach: int) -> np.ndarray:
        """The highest sum at each lag within `reach` of the middle of correlations (frames, lags), less its mean."""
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
    width = stacked.shape[1]
    start = curves.shape[1] // 2 - width // 2
    for frame in range(len(curves)):
        power, curve = np.float32(1e-30), curves[frame, start : start + width]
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
