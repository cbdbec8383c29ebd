"""Measuring a jump in one channel's arrivals, wherever the fit has put its microphone."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..core import Arrivals, radius, ranges, row_medians, running_medians, thinned, typical
from ..fitting import Fit, Model, anneal, place_events, refine, trial_fit

_STARTS = 300
_FEWEST, _MOST_RECORDERS = 12, 32
# Metres a second, as between clocks 100 ppm apart.
_DRIFT = 0.035
# Metres a second, by which a walker changes one arrival against most others.
_WALKING = 1.2


@dataclass(frozen=True)
class Jump:
    """From `time` on, sound comes `size` metres later at this recorder."""

    recorder: int
    time: float
    size: float


def likeliest_jump(fit: Fit, recorders: np.ndarray, rng: np.random.Generator) -> Jump | None:
    """A jump bends the whole fit, so each of the `recorders` (microphones,) is left out in turn."""
    whole, sample, rests = fit.model.arrivals, thinned(trial_fit(fit).model.arrivals, 100), {}
    for recorder in np.unique(recorders)[:_MOST_RECORDERS]:
        if (kept := recorders != recorder).sum() > whole.unknowns + 1:
            model = replace(Model.of(sample.microphones(kept)), span=fit.model.span, runs=fit.model.runs)
            rests[int(recorder)] = anneal(
                model, fit.nodes[kept] * (np.arange(fit.nodes.shape[1]) < model.node_size), rng
            )
    # The culprit is one without which the others fit best, or which fits worst itself.
    suspects = [*sorted(rests, key=lambda own: rests[own].noise)[:2], int(recorders[fit.inliers.sum(0).argmin()])]
    for recorder in filter(rests.__contains__, dict.fromkeys(suspects)):
        rest, kept = rests[recorder], recorders != recorder
        rest = place_events(replace(rest.model, arrivals=whole.microphones(kept)), rest.nodes, rng, rest.scale)
        if jump := _jump(refine(rest, 6), whole.values[:, kept.argmin()], rng):
            return Jump(recorder, *jump)
    return None


def _jump(fit: Fit, arrivals: np.ndarray, rng: np.random.Generator) -> tuple[float, float] | None:
    """Time and size, in one more channel's `arrivals` (events,)."""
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
    return float(times[cut : cut + 2].mean()), float(steps[at])


def sudden_jump(arrivals: Arrivals, recorders: np.ndarray) -> Jump | None:
    """The one that no walker could make, and that is not soon undone as an echo's is. It needs no geometry."""
    assert arrivals.times is not None
    best, jump = 1.0, None
    for recorder, column in enumerate(np.unique(recorders, return_index=True)[1]):
        rows = np.flatnonzero(np.isfinite(arrivals.values[:, column]))
        if len(rows) < 4 * _FEWEST:
            continue
        times, lags = (
            arrivals.times[rows],
            arrivals.values[rows, column, None] - arrivals.values[rows][:, recorders != recorder],
        )
        middles = running_medians(lags, 3)
        steps = np.nan_to_num(row_medians(middles[7:] - middles[:-7]))
        excess = np.abs(steps) / (0.1 + _WALKING * (times[7:] - times[:-7]))
        for at in np.argsort(-excess)[:20]:
            undone = (
                (np.abs(times[:-7] - times[at]) < 4)
                & (excess > 0.7)
                & (steps * np.sign(steps[at]) < -0.7 * abs(steps[at]))
            )
            if excess[at] > best and not undone.any():
                best, jump = excess[at], Jump(recorder, float(times[at + 3 : at + 5].mean()), float(steps[at]))
    return jump
