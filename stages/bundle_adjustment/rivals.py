"""Choosing the best minimum on all of the events, and keeping the rivals that it does not rule out."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..core import Arrivals, best_motion
from ..fitting import Fit, distinct, fits_poorly, refine, rules_out, settle, subsample_fit
from ..geometry import Minimum, merge_minima, resect_microphones, search_locally
from .convergence import extend
from .selection import Selection

# How many minima besides the best are fitted to all of the events.
_MAX_RIVALS = 4


def choose_minimum(selection: Selection, rng: np.random.Generator) -> Selection:
    """Move on from the search's minima to the one that fits all of the events best."""
    minimum, rivals = select_minimum(selection.minima, selection.arrivals, rng)
    return replace(selection, minimum=minimum, fit=minimum.fit, rivals=rivals)


def choose_minimum_again(selection: Selection, rng: np.random.Generator) -> Selection:
    """Refit the rivals under the chosen model, if that has changed since they were and rank them again."""
    winner = selection.fit
    if winner is selection.minimum.fit:
        return selection
    fits = [winner]
    for rival in selection.rivals:
        points = best_motion(rival.microphones, winner.microphones)(rival.microphones)
        if winner.model.planar:
            points = points * [1, 1, 0]
        fits.append(refine(settle(winner.model, np.hstack([points, winner.nodes[:, 3:]]), rng), 20, 1e-4))
    best, *others = distinct(fits)
    return replace(selection, fit=best, rivals=[fit for fit in others if not rules_out(best, fit)])


def select_minimum(
    minima: Sequence[Minimum], arrivals: Arrivals, rng: np.random.Generator, *, resample: bool = True
) -> tuple[Minimum, list[Fit]]:
    """Fit the leading minima to these arrivals, and return the best, with the others that it does not rule out.

    Other places for single microphones, such as their mirror images, compete too.

    resample: whether to look for a better minimum nearby, if the best has rivals or a microphone that fits poorly.
    """
    close = [minimum for minimum in minima[: _MAX_RIVALS + 1] if not rules_out(minima[0].fit, minimum.fit)]
    entrants = merge_minima([replace(minimum, fit=extend(minimum.fit, arrivals, rng)) for minimum in close])
    leader = entrants[0]
    if not leader.fit.model.distant:
        for nodes in resect_microphones(leader.fit, rng):
            entrants.append(replace(leader, fit=settle(leader.fit.model, nodes, rng, rounds=3), found=0))
    winner, rivals = _best_and_rivals(entrants)
    # Half of a sparse or mutual table has only half of its microphones.
    can_resample = not (winner.fit.model.distant or arrivals.is_sparse or arrivals.is_mutual)
    if resample and can_resample and (rivals or fits_poorly(winner.fit).any()):
        nearby = search_locally(refine(subsample_fit(winner.fit), 6), rng)
        return _best_and_rivals([*entrants, replace(winner, fit=extend(nearby, arrivals, rng), found=0)])
    return winner, rivals


def _best_and_rivals(entrants: Sequence[Minimum]) -> tuple[Minimum, list[Fit]]:
    winner, *others = merge_minima(entrants)
    if distant := winner.fit.model.distant:
        others = [other for other in others if not distant.has_run_away(other.microphones)]
    return winner, [other.fit for other in others if not rules_out(winner.fit, other.fit)]
