"""Choosing among minima, on more events than the search used."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..core import Arrivals, aligned_error, best_motion, is_flat, radius, row_medians, thinned
from ..fitting import REFUTED, Fit, clearly_better, distinct, ranked, refine, refutes, released, settle
from ..geometry import Hypothesis, Minimum, explore, replaced_microphones
from .convergence import extend

_CONTEST_EVENTS = 400
_MOST_RIVALS = 4
_OBJECTION = 9.0  # three sigmas, in chi-squared
# Only an array thinner than this share of its radius is tried as a plane.
_THIN = 0.25


def best_minimum(
    minima: Sequence[Minimum], arrivals: Arrivals, may_be_planar: bool, rng: np.random.Generator
) -> tuple[Minimum, list[Fit]]:
    """The winner, held to a plane if that is allowed and fits as well; and the others that it does not clearly beat."""
    contest = thinned(arrivals.events(np.isfinite(arrivals.values).sum(1) > arrivals.unknowns), _CONTEST_EVENTS)
    winner, rivals = _contest(minima, contest, rng)
    if not may_be_planar or winner.fit.model.planar or not (flat := _as_plane(winner, minima, contest, rng)):
        return winner, rivals
    # Free fits close to the plane are the same answer; the others remain its rivals.
    plane, far = flat[0].fit, _THIN * radius(flat[0].microphones)
    return flat[0], flat[1] + [
        other
        for other in (winner.fit, *rivals)
        if aligned_error(other.microphones, plane.microphones) > far and not clearly_better(plane, other)
    ]


def _contest(minima: Sequence[Minimum], arrivals: Arrivals, rng: np.random.Generator) -> tuple[Minimum, list[Fit]]:
    """The winner, with its fit on these arrivals, and the other minima that it does not clearly beat."""
    close = [minimum for minimum in minima if not clearly_better(minima[0].fit, minimum.fit)][: _MOST_RIVALS + 1]
    entrants = [replace(minimum, fit=extend(minimum.fit, arrivals, rng)) for minimum in close]
    leader = entrants[0]
    for nodes in () if leader.fit.model.distant else replaced_microphones(leader.fit, rng):
        entrants.append(replace(leader, fit=settle(leader.fit.model, nodes, rng, rounds=3)))
    entrants = [
        own for own in entrants if not any(_hears_an_echo(own.fit, other.fit) for other in entrants)
    ] or entrants
    best = ranked([entrant.fit for entrant in entrants])[0]
    winner = next(entrant for entrant in entrants if entrant.fit is best or entrant.fit.resembles(best))
    others = [entrant.fit for entrant in entrants if not entrant.fit.resembles(best)]
    return replace(winner, fit=best), [fit for fit in others if not clearly_better(best, fit)]


def _hears_an_echo(fit: Fit, other: Fit) -> bool:
    """Whether `fit` is `other` with one microphone at its image in a nearby surface, where sound always comes later."""
    if fit.noise < REFUTED * other.noise:
        return False  # one microphone's echo would leave the others' noise as it is
    later = other.residuals - fit.residuals
    usual = np.nan_to_num(row_medians(later.T))
    k = int(np.abs(usual).argmax())
    if usual[k] < 10 * other.noise or np.abs(np.delete(usual, k)).max() > 2 * other.noise:
        return False
    return bool(
        np.mean(later[:, k] < -3 * other.noise) < 0.1 and other.inliers[:, k].sum() > 0.6 * fit.inliers[:, k].sum()
    )


def _as_plane(
    free: Minimum, minima: Sequence[Minimum], arrivals: Arrivals, rng: np.random.Generator
) -> tuple[Minimum, list[Fit]] | None:
    """The contest among planar fits, if the best of them is as good as the free one."""
    thin = [minimum.fit for minimum in minima[:2] if is_flat(minimum.microphones, _THIN)]
    if not thin:
        return None
    starts = [Hypothesis(fit.microphones, fit.nodes[:, 3:]) for fit in thin]
    winner, rivals = _contest(explore(replace(thin[0].model, planar=True), starts, free.estimator, rng), arrivals, rng)
    # Any real data fit a little better with freedom, so it takes a marked fall in noise to rule the plane out.
    extra = len(free.fit.nodes) - 3
    if refutes(free.fit, winner.fit, extra, REFUTED) or refutes(
        released(winner.fit, planar=False), winner.fit, extra, 0.9
    ):
        return None
    return replace(free, fit=winner.fit), rivals


def contest_again(winner: Fit, rivals: Sequence[Fit], rng: np.random.Generator) -> tuple[Fit, list[Fit]]:
    """The best fit and its rivals, now that the winner's model has changed."""
    starts = [
        np.hstack([best_motion(fit.microphones, winner.microphones)(fit.microphones), winner.nodes[:, 3:]])
        for fit in rivals
    ]
    for nodes in starts:
        nodes[:, 2] *= not winner.model.planar
    best, *others = distinct([winner, *(refine(settle(winner.model, nodes, rng), 20, 1e-4) for nodes in starts)])
    # A prior speaks in no region of the room, so its objection to a rival is heard separately.
    others = [fit for fit in others if fit.prior_cost < best.prior_cost + _OBJECTION]
    return best, [fit for fit in others if not clearly_better(best, fit)]
