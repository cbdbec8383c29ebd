"""Adjusting a rough guess of the microphones, by graduated non-convexity: with a loss that is tightened in rounds."""

from dataclasses import replace

import numpy as np

from ..core import event_costs, row_medians
from .confinement import Confinement
from .fit import Fit, place_events, refine
from .model import Model

# The most times that `anneal` tightens the loss.
_ANNEALING_ROUNDS = 10
# The factor on the loss's scale in each round of a schedule at a fixed rate.
_TIGHTENING = 0.7
# The loss's scale, over the noise, in a search. In a wrong minimum the noise is overrated, and a wide loss keeps it so.
_SEARCH_SCALE = 0.75
# `anneal_confined` draws its settings from these ranges, since each suits other rooms: the sources' reach and the
# loss's first scale, both over the array's size, and the factor on that scale for late arrivals.
_REACHES = (0.4, 0.9)
_FIRST_SCALES = (0.2, 0.5)
_LATE_SCALES = (0.3, 0.7)
# It hands over to `settle` at this scale, over the array's size.
_LAST_SCALE = 0.006


def settle(model: Model, nodes: np.ndarray, rng: np.random.Generator, rounds: int = 8) -> Fit:
    """Adjust a guess briefly, tightening the loss as the noise estimate falls.

    Events are placed afresh in each round, which frees those caught at a mirror position or on an outlier.
    """
    size = model.arrivals.size
    # A wide loss would let outliers drag a good guess away, so a tight one is kept if the residuals bear it out.
    fit = place_events(model, nodes, rng, 0.015 * size)
    if fit.noise > 0.03 * size:
        fit = place_events(model, nodes, rng, 0.1 * size, fit.events)
    for _ in range(rounds):
        before = fit
        fit = refine(fit, 8, 5e-3, _SEARCH_SCALE * fit.noise)
        fit = place_events(model, fit.nodes, rng, _SEARCH_SCALE * fit.noise, fit.events)
        if event_costs(fit.residuals, fit.noise).sum() > 0.96 * event_costs(before.residuals, fit.noise).sum():
            break
    return fit


def anneal(model: Model, nodes: np.ndarray, rng: np.random.Generator) -> Fit:
    """Adjust a guess by graduated non-convexity, and then `settle` it.

    The loss is tightened even while the noise seems high, since many outliers otherwise pass for noise.
    """
    scale = 0.1 * model.arrivals.size
    fit = place_events(model, nodes, rng, scale)
    for _ in range(_ANNEALING_ROUNDS):
        fit = refine(fit, steps=6, tolerance=5e-3, scale=scale)
        scale = min(2 * _SEARCH_SCALE * fit.noise, 0.8 * scale)
        fit = place_events(model, fit.nodes, rng, scale, fit.events)
        if 2 * _SEARCH_SCALE * fit.noise <= scale:
            break
    return settle(model, fit.nodes, rng)


def anneal_slowly(model: Model, nodes: np.ndarray, rng: np.random.Generator, scale: float) -> Fit:
    """Adjust a guess by graduated non-convexity at a fixed rate, from a loss of `scale` metres down to the noise.

    In a sparse table a few tight patches make the noise seem low, so it must not hurry the loss as it does in `anneal`.
    """
    fit = place_events(model, nodes, rng, scale)
    while scale > _SEARCH_SCALE * fit.noise:
        fit = refine(fit, steps=8, tolerance=5e-3, scale=scale)
        scale *= _TIGHTENING
        fit = place_events(model, fit.nodes, rng, scale, fit.events)
    return refine(fit, 12)


def anneal_confined(model: Model, nodes: np.ndarray, rng: np.random.Generator) -> Fit:
    """Adjust even a random guess, for a source that went round and between the microphones.

    Left free, events run off to wherever they suit an echo, and take microphones along. So they are held near the
    array while the loss is wide, and the loss gives up on late arrivals first.
    """
    size = model.arrivals.size
    reach, scale, late_scale = (rng.uniform(*limits) for limits in (_REACHES, _FIRST_SCALES, _LATE_SCALES))
    confined = replace(model, confinement=Confinement(reach * size), late_scale=late_scale)
    fit = _with_events_within(place_events(confined, nodes, rng, scale * size), size)
    while scale > _LAST_SCALE:
        fit = refine(fit, steps=8, tolerance=5e-3, scale=scale * size)
        scale *= _TIGHTENING
    return settle(model, fit.nodes, rng)


def _with_events_within(fit: Fit, reach: float) -> Fit:
    """Draw the sources that are further than `reach` metres from the array's centre in to that distance."""
    centre, events = fit.microphones.mean(0), fit.events.copy()
    rays = events[:, :3] - centre
    events[:, :3] = centre + rays * reach / np.maximum(np.linalg.norm(rays, axis=1, keepdims=True), reach)
    if fit.model.arrivals.kind == "tdoa":
        events[:, 3] += row_medians(fit.model.residuals(fit.nodes, events))
    return replace(fit, events=events)
