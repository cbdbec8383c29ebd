"""Guided matching: picking the peaks again, now that the geometry says where to look."""

from dataclasses import replace

import numpy as np

from ..core import row_medians, running_medians
from ..fitting import Fit, follow_events
from ..matching import MatchingOptions, accept_arrivals, arrivals_near, tolerance_for, vote, votes_needed
from ..range_differences import Peaks

# A path is carried this far into a stretch of frames that did not match.
_BRIDGE_SECONDS = 0.3
# A peak is looked for within this many matching tolerances of its predicted place.
_REACH_TOLERANCES = 4


def rematch(fit: Fit, peaks: Peaks, options: MatchingOptions) -> Fit:
    """Match the peaks near where a fit predicts them. Return a fit with the same nodes, and new arrivals and events.

    peaks: with one frame for each of the fit's events.
    """
    events = np.where(fit.inliers.any(1, keepdims=True), fit.events, np.nan)
    if not peaks.separate:
        events = _interpolate_path(events, peaks.times, options.max_speed)
    old, tolerance = fit.model.arrivals, tolerance_for(peaks, options)
    reach = _REACH_TOLERANCES * tolerance
    if peaks.runs is None:
        events[:, 3] *= 0  # the peaks of pairs know no offset
        ballots = vote(peaks, tolerance, guesses=fit.model.predicted(fit.nodes, events), reach=reach)
        arrivals = accept_arrivals(ballots, peaks, votes_needed(peaks, tolerance))
    else:
        arrivals = arrivals_near(peaks, fit.model.predicted(fit.nodes, events), reach)
        arrivals = replace(arrivals, kind=old.kind, runs=old.runs)
    arrivals = replace(arrivals, devices=old.devices, flat=old.flat)
    matched = follow_events(replace(fit.model, arrivals=arrivals), fit.nodes, events, fit.scale)
    return _with_old_inliers(matched, fit)


def _with_old_inliers(matched: Fit, old: Fit) -> Fit:
    """Put back each arrival that fitted before, where matching found none or took a louder echo beside it."""
    values, old_values = matched.model.arrivals.values, old.model.arrivals.values
    offsets = row_medians(np.where(matched.inliers & old.inliers, values - old_values, np.nan))
    lost = old.inliers & ~matched.inliers & np.isfinite(offsets)[:, None]
    arrivals = replace(matched.model.arrivals, values=np.where(lost, old_values + offsets[:, None], values))
    return follow_events(replace(matched.model, arrivals=arrivals), matched.nodes, matched.events, old.scale)


def _interpolate_path(events: np.ndarray, times: np.ndarray, max_speed: float) -> np.ndarray:
    """Replace jumps, which are mostly echoes, and short gaps by positions between their neighbours."""
    known = np.flatnonzero(np.isfinite(events[:, 0]))
    if len(known) < 7:
        return events
    off_path = np.linalg.norm(events[known, :3] - running_medians(events[known, :3], 3), axis=1)
    known = known[off_path < max_speed * np.maximum(2 * np.gradient(times[known]), 0.08)]
    if not len(known):
        return events
    after = np.clip(np.searchsorted(times[known], times), 0, len(known) - 1)
    before = np.maximum(after - 1, 0)
    seconds_to_known = np.minimum(np.abs(times[known[after]] - times), np.abs(times[known[before]] - times))
    path = np.column_stack([np.interp(times, times[known], column) for column in events[known].T])
    return np.where((seconds_to_known < _BRIDGE_SECONDS)[:, None], path, np.nan)
