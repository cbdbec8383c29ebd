"""Stage 6, bundle adjustment: from the best minimum to the fit on all of the data."""

from dataclasses import replace

import numpy as np

from .arrivals import Arrivals
from .fitting import Fit, place_events, refine
from .options import AdjustmentOptions, MatchingOptions
from .range_differences import Peaks
from .rematching import rematch
from .robust import event_costs
from .screening import evenly, is_path

_STIFFNESSES = (0.1, 0.3, 1.0, 3.0, 10.0, 30.0, 100.0)
_SLACK = 0.01  # stands in for none, yet holds an event that has lost too many arrivals
_TRIAL_EVENTS = 1000
_HELD_OUT = 1500


def extend(start: Fit, arrivals: Arrivals, rng: np.random.Generator) -> Fit:
    """Carry a fit of some events over to other events of the same microphones."""
    fit = place_events(replace(start.model, arrivals=arrivals), start.nodes, rng, start.scale)
    fit = refine(fit, steps=6, scale=start.scale)
    return refine(place_events(fit.model, fit.nodes, rng, fit.scale, fit.events), steps=10)


def bundle_adjust(
    fit: Fit,
    rng: np.random.Generator,
    options: AdjustmentOptions | None = None,
    *,
    peaks: Peaks | None = None,
    matching: MatchingOptions | None = None,
) -> Fit:
    """Adjust to convergence. With `peaks`, whose frames are the fit's events, match them again in between.

    Without them, events that form a path are held to it as stiffly as the data bear.
    """
    options = options or AdjustmentOptions()
    if peaks is not None:
        for _ in range(options.rematch_rounds):
            fit = refine(rematch(fit, peaks, matching or MatchingOptions()), steps=5, scale=fit.scale)
    fit = refine(fit, steps=30, tolerance=1e-4)
    if peaks is None and options.smoothness and is_path(fit.model.arrivals):
        fit = _smoothed(fit)
    return fit


def _smoothed(fit: Fit) -> Fit:
    """The fit at the stiffness that best predicts held-out arrivals; unchanged if none helps."""
    placed = np.flatnonzero(fit.inliers.any(1))
    if len(placed) < 10:
        return fit
    rows = np.arange(len(fit.events))
    filled = np.column_stack([np.interp(rows, placed, column) for column in fit.events[placed].T])
    filled = np.where(np.isfinite(fit.events), fit.events, filled)
    smooth = replace(fit, events=filled)
    chosen = _stiffness(smooth)
    for stiffness in (s for s in _STIFFNESSES if s <= chosen):
        # Stiffened by degrees, because the prior is robust and would let a rough path stay rough.
        steps = 60 if stiffness == chosen else 6
        smooth = refine(replace(smooth, model=replace(fit.model, stiffness=stiffness)), steps, 1e-5, fit.scale)
    return replace(smooth, noise=fit.noise) if chosen else fit


def _stiffness(fit: Fit) -> float:
    part = slice(max(len(fit.events) - _TRIAL_EVENTS, 0) // 2, (len(fit.events) + _TRIAL_EVENTS) // 2)
    whole = fit.model.on(part)
    count, width = whole.arrivals.values.shape
    # Whole stretches of one microphone are held out, since neighbouring errors are alike.
    turns = np.arange(count)[:, None] // max(count // (5 * width), 1) - np.arange(width)
    costs = np.zeros(len(_STIFFNESSES) + 1)
    for fold in range(int(np.clip(_HELD_OUT // count, 1, width))):
        held, trial = turns % width == fold, replace(fit, events=fit.events[part])
        rest = replace(whole.arrivals, values=np.where(held, np.nan, whole.arrivals.values))
        for k, stiffness in enumerate((_SLACK, *_STIFFNESSES)):
            model = replace(whole, arrivals=rest, fixed=True, stiffness=stiffness)
            trial = refine(replace(trial, model=model), 20, 1e-4, fit.scale)
            misses = whole.linearise(fit.nodes, trial.events).residuals
            costs[k] += event_costs(np.where(held, misses, np.nan), fit.noise).sum()
    return (0.0, *_STIFFNESSES)[int(costs.argmin())]


def thinned(arrivals: Arrivals, count: int) -> Arrivals:
    return arrivals.events(evenly(len(arrivals.values), count))
