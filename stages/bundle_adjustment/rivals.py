"""Choosing among minima, and between a plane, one side and no such constraint, on all of the events."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..core import INLIER_SIGMAS, Arrivals, aligned_error, best_motion, is_flat, principal_frame, radius
from ..fitting import (
    Advantage,
    Fit,
    advantage,
    as_nodes,
    covariances,
    distinct,
    fits_poorly,
    ranked,
    refine,
    released,
    rules_out,
    score_fit,
    settle,
    shift_between,
    sigmas,
    subsampled,
    widened,
)
from ..geometry import Hypothesis, Minimum, best_first, explore, replaced_microphones
from .convergence import extend

_MOST_RIVALS = 4
_HALVES = 30
# Only an array thinner than this share of its radius is tried as a plane.
_THIN = 0.25


def select_minimum(
    minima: Sequence[Minimum], arrivals: Arrivals, rng: np.random.Generator, *, resample: bool = True
) -> tuple[Minimum, list[Fit]]:
    """The best one, with its fit of these arrivals, and the others that it does not rule out."""
    close = [minimum for minimum in minima[: _MOST_RIVALS + 1] if not rules_out(minima[0].fit, minimum.fit)]
    entrants = best_first([replace(minimum, fit=extend(minimum.fit, arrivals, rng)) for minimum in close])
    leader = entrants[0]
    for nodes in () if leader.fit.model.distant else replaced_microphones(leader.fit, rng):
        entrants.append(replace(leader, fit=settle(leader.fit.model, nodes, rng, rounds=3), found=0))
    winner, rivals = _with_rivals(entrants)
    # Half of a sparse or mutual table has only half of its microphones.
    resample &= not (winner.fit.model.distant or arrivals.is_sparse or arrivals.is_mutual)
    if resample and (rivals or fits_poorly(winner.fit).any()):
        return _with_rivals([*entrants, replace(winner, fit=resampled(winner.fit, rng), found=0)])
    return winner, rivals


def _with_rivals(entrants: Sequence[Minimum]) -> tuple[Minimum, list[Fit]]:
    winner, *others = best_first(entrants)
    distant = winner.fit.model.distant
    others = [other for other in others if not (distant and distant.has_run_away(other.microphones))]
    return winner, [other.fit for other in others if not rules_out(winner.fit, other.fit)]


def resampled(fit: Fit, rng: np.random.Generator) -> Fit:
    """The best minimum that is reached from fits to random halves of the room, as in RANSAC's inner loop.

    A shadow lengthens the paths from a whole region alike, and so holds a fit in a minimum next to the true one.
    """
    best = refine(subsampled(fit), 6)
    for _ in range(_HALVES):
        if len(regions := np.unique(best.regions[best.regions >= 0])) < 2:
            break
        half = np.flatnonzero(np.isin(best.regions, rng.choice(regions, len(regions) // 2, replace=False)))
        start = refine(best.on(half), 12, scale=best.noise)
        best = ranked([best, settle(best.model, start.nodes, rng, rounds=3)])[0]
    return extend(best, fit.model.arrivals, rng)


def select_plane(
    free: Minimum, rivals: list[Fit], minima: Sequence[Minimum], rng: np.random.Generator
) -> tuple[Minimum, list[Fit]]:
    """The microphones held to a plane, unless the free fit rules that out; and the rivals that are left."""
    if not (thin := [minimum.fit for minimum in minima[:2] if is_flat(minimum.microphones, _THIN)]):
        return free, rivals
    model = replace(thin[0].model, planar=True)
    if all(_over_plane(fit, settle(model, as_nodes(fit.nodes, planar=True), rng)).decisive for fit in thin):
        return free, rivals
    starts = [Hypothesis(fit.microphones, fit.nodes[:, 3:]) for fit in thin]
    flat = explore(model, starts, free.estimator, rng)
    winner, flat_rivals = select_minimum(flat, free.fit.model.arrivals, rng, resample=False)
    plane = winner.fit
    if _over_plane(free.fit, plane).nats > 0 or advantage(released(plane, planar=False), plane).nats > 0:
        return free, rivals
    # Free fits close to the plane are the same answer; the others remain its rivals.
    reach = _THIN * radius(plane.microphones)
    far = [fit for fit in (free.fit, *rivals) if aligned_error(fit.microphones, plane.microphones) > reach]
    return replace(free, fit=plane), flat_rivals + [fit for fit in far if not rules_out(plane, fit)]


def inferred_plane_covariances(plane: Fit, rng: np.random.Generator) -> np.ndarray:
    """(microphones, 5, 5). Flatness that was only inferred is no better known than the free fit knows it.

    Few places can leave a thin array's heights unproven, so the errors also reach at least as far as that fit.
    """
    free = released(plane, planar=False)
    covariance, shift = covariances(free, rng), shift_between(plane, free)
    allowed = (sigmas(covariance) ** 2).sum() / ((shift**2).sum() + 1e-300)
    return widened(covariance, shift * math.sqrt(max(1 - allowed, 0)))


def select_side(free: Fit, rng: np.random.Generator) -> Fit:
    """The fit with all sources on one side of an array that is flat within the noise, unless that is ruled out.

    With sources on both sides, noise picks the side of each, and the array bends to bear that out.
    """
    plane = principal_frame(free.microphones)
    deaf = is_flat(free.microphones) and plane(free.microphones)[:, 2].std() < INLIER_SIGMAS * free.noise
    arrivals = free.model.arrivals
    if free.model.planar or arrivals.flat or arrivals.is_mutual or not (deaf and len(free.sources)):
        return free
    front = plane.rotation[:, 2] * (1 if np.median(plane(free.sources)[:, 2]) > 0 else -1)
    sided = refine(settle(replace(free.model, front=front), free.nodes, rng), 12)
    return free if _over_plane(free, sided).decisive else sided


def _over_plane(free: Fit, plane: Fit) -> Advantage:
    """Next to a plane, each event of a free fit picks the side that suits its noise, and owes one bit for that."""
    lead = advantage(free, plane)
    return replace(lead, nats=lead.nats - math.log(2) * len(free.sources) / score_fit(free).dispersion)


def select_again(winner: Fit, rivals: Sequence[Fit], rng: np.random.Generator) -> tuple[Fit, list[Fit]]:
    """The best fit and its rivals, now that the winner's model has changed."""
    moved = (best_motion(fit.microphones, winner.microphones)(fit.microphones) for fit in rivals)
    starts = (np.hstack([points * [1, 1, not winner.model.planar], winner.nodes[:, 3:]]) for points in moved)
    best, *others = distinct([winner, *(refine(settle(winner.model, nodes, rng), 20, 1e-4) for nodes in starts)])
    return best, [fit for fit in others if not rules_out(best, fit)]
