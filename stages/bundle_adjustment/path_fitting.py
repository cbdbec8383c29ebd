"""Holding a table's events to a smooth path, as stiffly as the data bear."""

from dataclasses import replace

import numpy as np

from ..core import event_costs, row_medians, running_medians, typical
from ..fitting import Fit, refine

_STIFFNESSES = (0.1, 0.25, 0.5, 1.0, 2.5, 5.0, 10.0, 25.0, 50.0)
_SLACK = 0.01  # stands in for none, yet holds an event that has lost too many arrivals
_TRIAL_EVENTS = 1000
_HELD_OUT = 1500
_PERSISTENT = 0.2  # correlation of successive residuals


def smoothed(fit: Fit) -> Fit:
    """The fit at the stiffness that best predicts held-out arrivals; unchanged if none helps."""
    placed = np.flatnonzero(fit.inliers.any(1))
    if len(placed) < 10:
        return fit
    smooth = replace(fit, events=_on_path(fit, placed))
    chosen = _stiffness(smooth)
    for stiffness in (s for s in _STIFFNESSES if s <= chosen):
        # Stiffened by degrees, because the prior is robust and would let a rough path stay rough.
        steps = 60 if stiffness == chosen else 6
        smooth = refine(replace(smooth, model=replace(fit.model, stiffness=stiffness)), steps, 1e-5)
    return _by_distance_walked(smooth) if chosen else fit


def _by_distance_walked(fit: Fit) -> Fit:
    """If errors persist from one event to the next they belong to the place, and lingering there adds little."""
    residuals = np.where(fit.inliers, fit.residuals, np.nan)
    if np.nansum(residuals[1:] * residuals[:-1]) < _PERSISTENT * np.nansum(residuals**2):
        return fit
    steps = np.linalg.norm(np.gradient(fit.events[:, :3], axis=0), axis=1)
    weights = fit.model.weights * np.clip(steps / max(typical(steps), 1e-12), 0.1, 1.5)
    return refine(replace(fit, model=replace(fit.model, event_weights=weights)), 60, 1e-5)


def _on_path(fit: Fit, placed: np.ndarray) -> np.ndarray:
    """All events, with those that are missing or jump off the path moved between their neighbours."""
    track = fit.events[placed, :3]
    away = np.linalg.norm(track - running_medians(track, 2), axis=1)
    steady = placed[away <= 3 * np.quantile(np.linalg.norm(np.diff(track, axis=0), axis=1), 0.75)]
    rows = np.arange(len(fit.events))
    events = np.column_stack([np.interp(rows, steady, column) for column in fit.events[steady].T])
    if fit.model.arrivals.kind == "tdoa":
        events[:, 3] += np.nan_to_num(row_medians(fit.model.linearise(fit.nodes, events).residuals))
    return events


def _stiffness(fit: Fit) -> float:
    part = slice(max(len(fit.events) - _TRIAL_EVENTS, 0) // 2, (len(fit.events) + _TRIAL_EVENTS) // 2)
    whole = fit.model.on(part)
    count, width = whole.arrivals.values.shape
    # Whole stretches of one microphone are held out, since neighbouring errors are alike.
    turns = np.arange(count)[:, None] // max(count // (5 * width), 1) - np.arange(width)
    costs = np.zeros((len(_STIFFNESSES) + 1, count))
    for fold in range(int(np.clip(_HELD_OUT // count, 1, width))):
        held, trial = turns % width == fold, replace(fit, events=fit.events[part])
        rest = replace(whole.arrivals, values=np.where(held, np.nan, whole.arrivals.values))
        for k, stiffness in enumerate((_SLACK, *_STIFFNESSES)[: len(costs)]):
            model = replace(whole, arrivals=rest, fixed=True, stiffness=stiffness)
            trial = refine(replace(trial, model=model), 20, 1e-4, fit.scale)
            # Once the path's own bends count as outliers, the prior says nothing more.
            if k and model.smoothness and typical(model.smoothness.residuals(trial.events)) > fit.scale:
                costs = costs[:k]
                break
            residuals = whole.linearise(fit.nodes, trial.events).residuals
            costs[k] += event_costs(np.where(held, residuals, np.nan), fit.noise)
    # The one-standard-error rule: of paths that predict equally well, the stiffest has least room to bend the array.
    totals = costs.sum(1)
    limit = totals.min() + costs[totals.argmin()].std() * np.sqrt(count)
    return (0.0, *_STIFFNESSES)[np.flatnonzero(totals <= limit)[-1]]
