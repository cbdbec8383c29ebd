"""Resection by echoes: each microphone is tried elsewhere, with all of its echoes as witnesses.

The fit with images takes only the peaks near where it expects them, so it cannot leave a wrong place by itself.
"""

from collections.abc import Sequence

import numpy as np

from ..core import principal_frame
from ..fitting import Fit
from .echoes import Echoes
from .planes import Plane
from .witnesses import SAME_PLACE, placed_by_others, places_near, witnesses_at


def best_places(
    echoed: Fit, echoes: Echoes, planes: Sequence[Plane], reaches: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Search for the places (n, 3) where direct sound and echoes fit best, and return them with their leads (n,).

    reaches: (n,) how many metres from its place, or from its mirror image in the walk, each one is looked for.
    One that has moved is also looked for round its earlier place.
    A lead is the share of a place's log-likelihood ratio that the best other place lacks; inf if none was looked for.
    """
    used, count = echoed.inliers.any(1), len(reaches)
    places, leads = echoed.microphones[:count].copy(), np.full(count, np.inf)
    walk = principal_frame(echoed.events[used, :3])
    for k in np.flatnonzero(reaches).tolist():
        centres = [places[k], places[k] - 2 * walk(places[k])[2] * walk.rotation[:, 2]]
        if echoes.later_places[k]:
            centres.append(places[k - 1])
        others = placed_by_others(echoed, k)
        heard = used & echoes.recorded[:, k] & np.isfinite(others.events).all(1)
        witnesses = witnesses_at(k, others, echoes, planes, heard)
        found = places_near(witnesses, centres, reaches[k], planes, rng)
        if level := echoed.model.level:
            found = [(score, place) for score, place in found if level.allows(k, place)] or found
        (top, best), *rest = found
        second = max((score for score, other in rest if np.linalg.norm(other - best) > SAME_PLACE), default=-np.inf)
        places[k], leads[k] = best, (top - second) / max(abs(top), 1)
    return places, leads
