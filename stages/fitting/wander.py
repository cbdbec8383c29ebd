"""The wander of a player's delay, as a wireless loudspeaker's does when it steers its rate to keep a buffer filled."""

from dataclasses import replace

import numpy as np

from ..core import FEWEST_MICROPHONES
from .fit import Fit, place_events, refine
from .model import Model
from .selection import advantage

# The numbers of terms that are tried. One cycle of wander takes about three.
_TERM_COUNTS = (2, 4, 6, 9, 13, 19, 27, 40)
# The solver's work grows as the square of terms times microphones. This keeps it within a few times a steady player's.
# The more microphones there are, the less they lose by giving each event an emission time of its own instead.
_MOST_TERMS_TIMES_MICROPHONES = 160
# A polynomial of degree n swings between evenly spaced samples unless there are about n^2 / 4 of them.
_EVENTS_PER_SQUARED_TERM = 0.25


def with_room_to_wander(model: Model) -> Model:
    """Give a search's model the terms of one cycle of wander, if it has a player that may wander.

    Fewer microphones than could do without the played sound are left as they are: they need its steadiness.
    """
    may_wander = model.runs and model.arrivals.drifting and model.arrivals.values.shape[1] >= FEWEST_MICROPHONES
    return replace(model, wander=_TERM_COUNTS[1]) if may_wander else model


def select_wander(fit: Fit, rng: np.random.Generator) -> Fit:
    """Refit with as many terms of wander in the player's delay as the criterion supports, which may be none.

    fit: one with few terms or none. It comes back unchanged unless it holds distances to a player with its own clock.
    """
    if not (fit.model.runs and fit.model.arrivals.drifting):
        return fit
    most = min(_MOST_TERMS_TIMES_MICROPHONES / len(fit.nodes), np.sqrt(len(fit.sources) / _EVENTS_PER_SQUARED_TERM))
    fits = [_refit_with_terms(fit, 0, rng) if fit.model.wander else fit]
    # A quick wander shows only once there are enough terms, so a count that gains nothing does not end the trials.
    for count in _TERM_COUNTS:
        if count <= most:
            fits.append(_refit_with_terms(fit if count <= fit.model.wander else fits[-1], count, rng))
    # Terms that are not needed cost the geometry next to nothing, while missing ones bend it. So the lead need not be
    # decisive.
    best = 0
    for index in range(1, len(fits)):
        if advantage(fits[index], fits[best]).nats > 0:
            best = index
    if not best:
        return fits[0]
    # A smooth curve's later terms are small but not zero. Those too small to prove here still show in the echoes.
    return fits[min(best + 1, len(fits) - 1)]


def _refit_with_terms(fit: Fit, count: int, rng: np.random.Generator) -> Fit:
    """Refit with this many terms of wander. Events are placed afresh, since the wander may have misplaced them."""
    model = replace(fit.model, wander=count)
    refitted = refine(replace(fit, model=model, nodes=model.nodes_like(fit.nodes)), 8)
    return refine(place_events(model, refitted.nodes, rng, refitted.scale, refitted.events), 8)
