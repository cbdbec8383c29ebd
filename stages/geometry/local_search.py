"""Iterated local search: leaving a minimum that outliers hold, for a better one next to it.

An event has few arrivals to spare, so it can move to suit an echo or a detour, and then holds the microphones where
they are. Each move frees the fit from some of those events, and the criterion decides whether that led anywhere.
"""

import itertools
from dataclasses import replace

import numpy as np

from ..fitting import DECISIVE, Fit, Model, anneal_confined, as_nodes, place_events, ranked, refine, score_fit, settle

# The search ends after this many moves without a decisive gain, or this many in all.
_PATIENCE = 32
_MOST_MOVES = 160
# In hard simulated rooms, about one restart in ten finds the best minimum.
_RESTARTS = 20
# A subset has about twice the events that fix the microphones, so it has a fair chance of being free of outliers.
SUBSET_EVENTS = 25
# The factor on the loss's scale for late arrivals, while a move seeks the earliest ones.
_LATE_SCALE = 0.3


def search_locally(fit: Fit, rng: np.random.Generator) -> Fit:
    """Restart from changed copies of the best fit so far, and return the best. It has the same model and events."""
    if len(fit.sources) <= SUBSET_EVENTS:
        return fit
    moves = itertools.cycle((_fit_half_of_the_room, _fit_earliest_arrivals, _fit_a_subset, _fit_earliest_of_a_subset))
    last_gain = 0
    for count, move in enumerate(itertools.islice(moves, _MOST_MOVES)):
        trial = settle(fit.model, move(fit, rng), rng, rounds=3)
        if score_fit(trial).savings.sum() > score_fit(fit).savings.sum() + DECISIVE:
            last_gain = count
        fit = ranked([fit, trial])[0]
        if count - last_gain >= _PATIENCE:
            break
    return fit


def restart_at_random(model: Model, rng: np.random.Generator) -> Fit:
    """Anneal from random microphones in a small cloud, which then unfolds, and return the best fit."""
    shape = (_RESTARTS, model.arrivals.values.shape[1], 3)
    clouds = rng.normal(scale=model.arrivals.size / 4, size=shape)
    return ranked([anneal_confined(model, as_nodes(cloud, planar=model.planar), rng) for cloud in clouds])[0]


def _fit_half_of_the_room(fit: Fit, rng: np.random.Generator) -> np.ndarray:
    """Fit nodes to the events on one side of a random plane. A shadow lengthens the paths from a whole region alike."""
    heights = np.nan_to_num(fit.events[:, :3]) @ rng.normal(size=3)
    return refine(fit.on(np.flatnonzero(heights >= np.median(heights))), 12, scale=fit.noise).nodes


def _fit_a_subset(fit: Fit, rng: np.random.Generator) -> np.ndarray:
    """Fit nodes to a few random events, as in LO-RANSAC's inner loop."""
    return refine(fit.on(_random_rows(fit, rng)), 12, scale=fit.noise).nodes


def _fit_earliest_arrivals(fit: Fit, rng: np.random.Generator) -> np.ndarray:
    """Fit nodes to the earliest arrivals, which are the direct sound, starting from a loss of random width."""
    return _fit_lower_envelope(fit.model, fit.nodes, 10 ** rng.uniform(-2, -1), rng)


def _fit_earliest_of_a_subset(fit: Fit, rng: np.random.Generator) -> np.ndarray:
    return _fit_lower_envelope(fit.model.on(_random_rows(fit, rng)), fit.nodes, 0.04, rng)


def _fit_lower_envelope(model: Model, nodes: np.ndarray, width: float, rng: np.random.Generator) -> np.ndarray:
    """Fit nodes by graduated non-convexity, with a loss that gives up on late arrivals first.

    width: the loss's first scale, as a share of the array's size.
    """
    model, scale = replace(model, late_scale=_LATE_SCALE), width * model.arrivals.size
    fit = place_events(model, nodes, rng, scale)
    for _ in range(5):
        fit = refine(fit, 6, 5e-3, scale)
        scale *= 0.6
        if scale < fit.noise / 3:
            break
        fit = place_events(model, fit.nodes, rng, scale, fit.events)
    return fit.nodes


def _random_rows(fit: Fit, rng: np.random.Generator) -> np.ndarray:
    return np.sort(rng.choice(len(fit.events), SUBSET_EVENTS, replace=False))
