"""Parts of a take in which arrivals do not fit, whatever the cause. Both are cumulative-sum tests."""

import numpy as np

from ..fitting import Fit, score_fit
from .segments import FEWEST_EVENTS, ChangePoint

# Fitting has lapsed if it is this much rarer than in the other part.
_RARE = 0.2
# The least share of the events in a part: for one device, and for all microphones at once.
_LASTING, _LASTING_FOR_ALL = 0.15, 0.06


def lapse(fit: Fit, members: np.ndarray) -> ChangePoint | None:
    """Find the time at which the arrivals of one device's `members` (microphones,) stop or start fitting.

    Only the events in which the source is still followed count.
    """
    used, times = fit.inliers.any(1), fit.model.arrivals.times
    assert times is not None
    if used.sum() < FEWEST_EVENTS or not (found := _step_in(fit.inliers[used][:, members].mean(1), _LASTING)):
        return None
    cut, falls = found
    heard = np.isfinite(fit.residuals[used][:, members])[slice(cut, None) if falls else slice(cut)].mean()
    columns = tuple(np.flatnonzero(members).tolist())
    return ChangePoint("vanish" if falls else "appear", columns, float(times[used][cut]), float(heard))


def unexplained_start(fit: Fit) -> ChangePoint | None:
    """Find a time before which the geometry explains hardly any event.

    This takes two arrivals to spare. With one, a single detour would do that.
    """
    times, count = fit.model.arrivals.times, len(fit.nodes)
    assert times is not None
    if count < fit.model.arrivals.unknowns + 2 or len(times) < FEWEST_EVENTS:
        return None
    cut, falls = _step_in(score_fit(fit).savings > 0, _LASTING_FOR_ALL) or (0, True)
    return None if falls else ChangePoint("appear", tuple(range(count)), float(times[cut]), 1.0)


def _step_in(fitting: np.ndarray, lasting: float) -> tuple[int, bool] | None:
    """Find a lasting step in the shares (events,) that fit. Return the first event after it, and whether they fall."""
    count = len(fitting)
    cuts = np.arange(int(lasting * count), int((1 - lasting) * count))
    running = np.cumsum(fitting)[cuts - 1]
    before, after = running / cuts, (fitting.sum() - running) / (count - cuts)
    at = int((np.abs(before - after) * np.sqrt(cuts * (count - cuts))).argmax())
    lapsed = min(before[at], after[at]) < _RARE * max(before[at], after[at])
    return (int(cuts[at]), bool(before[at] > after[at])) if lapsed else None
