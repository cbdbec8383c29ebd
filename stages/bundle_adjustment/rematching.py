"""Matching the peaks again, now that the geometry says where to look."""

from dataclasses import replace

import numpy as np

from ..core import running_medians
from ..fitting import Fit, follow_events
from ..matching import MatchingOptions, arrivals_near, elected, tolerance_for, vote, votes_needed
from ..range_differences import Peaks

# A path is carried this far into a stretch of frames that did not match.
_BRIDGE_SECONDS = 0.3
_REACH_TOLERANCES = 4


def rematch(fit: Fit, peaks: Peaks, options: MatchingOptions) -> Fit:
    """The same nodes with new arrivals and events, one for each frame like those of `fit`."""
    events = np.where(fit.inliers.any(1, keepdims=True), fit.events, np.nan)
    if not peaks.separate:
        events = _along_path(events, peaks.times, options.max_speed)
    events[:, 3] *= peaks.runs is not None  # pairs know no offset
    tolerance = tolerance_for(peaks, options)
    guesses = fit.model.predicted(fit.nodes, events)
    if peaks.runs is None:
        ballots = vote(peaks, tolerance, guesses=guesses, reach=_REACH_TOLERANCES * tolerance)
        arrivals = elected(ballots, peaks, votes_needed(peaks, tolerance))
    else:
        arrivals = arrivals_near(peaks, guesses, _REACH_TOLERANCES * tolerance)
        arrivals = replace(arrivals, kind=fit.model.arrivals.kind, runs=fit.model.arrivals.runs)
    arrivals = replace(arrivals, devices=fit.model.arrivals.devices, flat=fit.model.arrivals.flat)
    model = replace(fit.model, arrivals=arrivals)
    return follow_events(model, fit.nodes, events, fit.scale)


def _along_path(events: np.ndarray, times: np.ndarray, max_speed: float) -> np.ndarray:
    """Replace jumps, which are mostly echoes, and short gaps by positions between their neighbours."""
    known = np.flatnonzero(np.isfinite(events[:, 0]))
    if len(known) < 7:
        return events
    away = np.linalg.norm(events[known, :3] - running_medians(events[known, :3], 3), axis=1)
    known = known[away < max_speed * np.maximum(2 * np.gradient(times[known]), 0.08)]
    if not len(known):
        return events
    after = np.clip(np.searchsorted(times[known], times), 0, len(known) - 1)
    nearest = np.minimum(np.abs(times[known[after]] - times), np.abs(times[known[np.maximum(after - 1, 0)]] - times))
    path = np.column_stack([np.interp(times, times[known], column) for column in events[known].T])
    return np.where((nearest < _BRIDGE_SECONDS)[:, None], path, np.nan)
