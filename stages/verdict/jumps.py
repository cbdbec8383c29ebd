"""Measuring a jump in one channel's arrivals, wherever the fit has put its microphone."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..core import radius, ranges, row_medians, typical
from ..fitting import Fit

_STARTS = 300
_FEWEST = 12
# Metres a second, as between clocks 100 ppm apart.
_DRIFT = 0.035


@dataclass(frozen=True)
class Jump:
    """From `time` on, sound comes `size` metres later."""

    time: float
    size: float


def find_jump(fit: Fit, arrivals: np.ndarray, rng: np.random.Generator) -> Jump | None:
    """`arrivals` (events,) are one channel's, in the fit's events; the fit need not include that channel."""
    from scipy.optimize import least_squares

    times, used = fit.model.arrivals.times, fit.inliers.any(1)
    if times is None or (rows := np.flatnonzero(used & np.isfinite(arrivals))).size < 2 * _FEWEST:
        return None
    sources, lengths, times = fit.events[rows, :3], arrivals[rows] - fit.events[rows, 3], times[rows]
    lead, scale = max(len(rows) // 25, 1), 3 * fit.scale

    def misses(points: np.ndarray) -> np.ndarray:
        """Changes over a short time hold no delay, and few of them hold the jump."""
        left = lengths - ranges(points.reshape(-1, 3), sources)
        return left[:, lead:] - left[:, :-lead]

    starts = np.vstack(
        [fit.microphones, fit.microphones.mean(0) + radius(fit.microphones) * rng.normal(size=(_STARTS, 3))]
    )
    starts = starts[np.argsort(row_medians(np.abs(misses(starts))))[:3]]
    tries = [least_squares(lambda point: misses(point)[0], start, loss="cauchy", f_scale=scale) for start in starts]
    left = lengths - ranges(min(tries, key=lambda own: own.cost).x[None], sources)[0]
    lead = max(len(rows) // 20, _FEWEST // 2)
    windows = sliding_window_view(left, lead)
    middles = np.median(windows, axis=1)
    steps, spreads = middles[lead:] - middles[:-lead], np.median(np.abs(windows - middles[:, None]), axis=1)
    at = int(np.argmax(np.abs(steps) / (spreads[lead:] + spreads[:-lead] + fit.noise)))
    if abs(steps[at]) < max(4 * fit.noise, 5 * (spreads[at] + spreads[at + lead]), 8 * typical(steps)):
        return None
    # An echo that wins for a while comes back; dropped samples do not.
    regions = fit.regions[rows]
    for side, middle in ((slice(at + lead), middles[at]), (slice(at + lead, None), middles[at + lead])):
        steady = np.abs(left[side] - middle) < 0.3 * abs(steps[at]) + _DRIFT * np.abs(times[side] - times[at + lead])
        if steady.mean() < 0.7 or len(np.unique(regions[side][steady])) < 3:
            return None
    later = np.abs(left - middles[at + lead]) < np.abs(left - middles[at])
    cut = max(int(np.argmin(np.cumsum(2 * later - 1))), 0)
    return Jump(float(times[cut : cut + 2].mean()), float(steps[at]))
