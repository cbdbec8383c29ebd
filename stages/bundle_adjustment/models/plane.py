"""Microphones that lie in one plane, though the user did not say so."""

import math
from dataclasses import replace

import numpy as np

from ...core import aligned_error, is_flat, radius
from ...fitting import (
    Advantage,
    Fit,
    advantage,
    as_nodes,
    beats_chance,
    covariances,
    refit_with,
    rules_out,
    score_fit,
    settle,
    shift_between,
    sigmas,
    widen_covariances,
)
from ...geometry import Hypothesis, explore_minima
from ..ground import shows_heights_near_ground
from ..rivals import select_minimum
from ..selection import Selection

# Only an array thinner than this share of its radius is tried as a plane.
_THIN_SHARE = 0.25


def try_plane(selection: Selection, rng: np.random.Generator) -> Selection:
    """Hold a thin array to a plane, unless a free fit scores better."""
    free = selection.fit
    if selection.searched_planar or not (selection.known.may_be_planar and beats_chance(free)):
        return selection
    # Sources that pass through the array's plane barely tell its heights from none, so the scores would tie. But
    # microphones on open ground are thin only beside the ground's width, and have no reason to be exactly level.
    if shows_heights_near_ground(free):
        return selection
    thin = [minimum.fit for minimum in selection.minima[:2] if is_flat(minimum.microphones, _THIN_SHARE)]
    if not thin:
        return selection
    model = replace(thin[0].model, planar=True)
    # A quick look at the flattened minima mostly spares the search.
    if all(lead_over_plane(fit, settle(model, as_nodes(fit.nodes, planar=True), rng)).decisive for fit in thin):
        return selection
    starts = [Hypothesis(fit.microphones, fit.nodes[:, 3:]) for fit in thin]
    planar_minima = explore_minima(model, starts, selection.minimum.estimator, rng)
    winner, planar_rivals = select_minimum(planar_minima, free.model.arrivals, rng, resample=False)
    plane = winner.fit
    if lead_over_plane(free, plane).nats > 0 or advantage(refit_with(plane, planar=False), plane).nats > 0:
        return selection
    # Free fits close to the plane are the same answer. The others remain its rivals.
    reach = _THIN_SHARE * radius(plane.microphones)
    far = [fit for fit in (free, *selection.rivals) if aligned_error(fit.microphones, plane.microphones) > reach]
    rivals = planar_rivals + [fit for fit in far if not rules_out(plane, fit)]
    return replace(selection, minimum=replace(selection.minimum, fit=plane), fit=plane, rivals=rivals)


def lead_over_plane(free: Fit, plane: Fit) -> Advantage:
    """Score a free fit against one whose sources are all on one side of a flat array.

    Each event of the free fit picks the side that suits its noise, and is charged one bit for that.
    """
    lead = advantage(free, plane)
    return replace(lead, nats=lead.nats - math.log(2) * len(free.sources) / score_fit(free).dispersion)


def inferred_plane_covariances(plane: Fit, rng: np.random.Generator) -> np.ndarray:
    """Estimate the covariances (microphones, 5, 5) of a plane that was only inferred.

    They are those of the free 3-D fit, since the flatness is no better known than that fit knows it. Few places can
    leave a thin array's heights unproven, so they are widened, if need be, to reach that fit.
    """
    free = refit_with(plane, planar=False)
    covariance, shift = covariances(free, rng), shift_between(plane, free)
    covered_share = (sigmas(covariance) ** 2).sum() / ((shift**2).sum() + 1e-300)
    return widen_covariances(covariance, shift * math.sqrt(max(1 - covered_share, 0)))
