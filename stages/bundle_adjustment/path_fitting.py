"""Holding a table's events to a smooth path, with a stiffness that is chosen by cross-validation."""

from dataclasses import replace

import numpy as np

from ..core import event_costs, row_medians, running_medians, typical
from ..fitting import Fit, refine

# The weights of the smoothness prior that are tried.
_STIFFNESSES = (0.1, 0.25, 0.5, 1.0, 2.5, 5.0, 10.0, 25.0, 50.0)
# This stands in for no stiffness, yet holds an event that has lost too many arrivals.
_SLACK_STIFFNESS = 0.01
# Cross-validation uses this many events, from the middle of the table.
_VALIDATION_EVENTS = 1000
# It runs as many folds as it takes to hold out about this many arrivals.
_HELD_OUT_ARRIVALS = 1500
# Errors count as persistent if successive residuals correlate by this much.
_PERSISTENT_CORRELATION = 0.2


def smooth_path(fit: Fit) -> Fit:
    """Refit with the path's stiffness that best predicts held-out arrivals. Return the fit as it is if none helps."""
    placed = np.flatnonzero(fit.inliers.any(1))
    if len(placed) < 10:
        return fit
    smooth = replace(fit, events=_interpolate_events(fit, placed))
    chosen = _choose_stiffness(smooth)
    if not chosen:
        return fit
    # Stiffen by degrees, because the prior is robust and would let a rough path stay rough.
    for stiffness in _STIFFNESSES[: _STIFFNESSES.index(chosen) + 1]:
        steps = 60 if stiffness == chosen else 6
        smooth = refine(replace(smooth, model=replace(fit.model, stiffness=stiffness)), steps, 1e-5)
    return _weight_by_distance_walked(smooth)


def _weight_by_distance_walked(fit: Fit) -> Fit:
    """Refit with less weight where the source lingered, if errors persist and so belong to the place."""
    residuals = np.where(fit.inliers, fit.residuals, np.nan)
    if np.nansum(residuals[1:] * residuals[:-1]) < _PERSISTENT_CORRELATION * np.nansum(residuals**2):
        return fit
    steps = np.linalg.norm(np.gradient(fit.events[:, :3], axis=0), axis=1)
    weights = fit.model.weights * np.clip(steps / max(typical(steps), 1e-12), 0.1, 1.5)
    return refine(replace(fit, model=replace(fit.model, event_weights=weights)), 60, 1e-5)


def _interpolate_events(fit: Fit, placed: np.ndarray) -> np.ndarray:
    """Return all events, with those that are not among the `placed` rows, or jump off the path, interpolated."""
    path = fit.events[placed, :3]
    off_path = np.linalg.norm(path - running_medians(path, 2), axis=1)
    steady = placed[off_path <= 3 * np.quantile(np.linalg.norm(np.diff(path, axis=0), axis=1), 0.75)]
    rows = np.arange(len(fit.events))
    events = np.column_stack([np.interp(rows, steady, column) for column in fit.events[steady].T])
    if fit.model.arrivals.kind == "tdoa":
        events[:, 3] += np.nan_to_num(row_medians(fit.model.linearise(fit.nodes, events).residuals))
    return events


def _choose_stiffness(fit: Fit) -> float:
    """Choose one of the stiffnesses, or 0, by cross-validation with the microphones fixed."""
    middle = slice(max(len(fit.events) - _VALIDATION_EVENTS, 0) // 2, (len(fit.events) + _VALIDATION_EVENTS) // 2)
    complete = fit.model.on(middle)
    events, microphones = complete.arrivals.values.shape
    # Whole stretches of one microphone are held out, since neighbouring errors are alike.
    stretches = np.arange(events)[:, None] // max(events // (5 * microphones), 1)
    folds = (stretches - np.arange(microphones)) % microphones
    costs = np.zeros((len(_STIFFNESSES) + 1, events))
    for fold in range(int(np.clip(_HELD_OUT_ARRIVALS // events, 1, microphones))):
        held_out = folds == fold
        training = replace(complete.arrivals, values=np.where(held_out, np.nan, complete.arrivals.values))
        trial = replace(fit, events=fit.events[middle])
        for k, stiffness in enumerate((_SLACK_STIFFNESS, *_STIFFNESSES)[: len(costs)]):
            model = replace(complete, arrivals=training, fixed=True, stiffness=stiffness)
            trial = refine(replace(trial, model=model), 20, 1e-4, fit.scale)
            # Once the path's own bends count as outliers, the prior says nothing more. Drop the stiffer ones.
            if k and model.smoothness and typical(model.smoothness.residuals(trial.events)) > fit.scale:
                costs = costs[:k]
                break
            residuals = complete.linearise(fit.nodes, trial.events).residuals
            costs[k] += event_costs(np.where(held_out, residuals, np.nan), fit.noise)
    # The one-standard-error rule: of paths that predict equally well, the stiffest has least room to bend the array.
    totals = costs.sum(1)
    limit = totals.min() + costs[totals.argmin()].std() * np.sqrt(events)
    return (0.0, *_STIFFNESSES)[np.flatnonzero(totals <= limit)[-1]]
