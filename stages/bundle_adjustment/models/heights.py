"""A 2-D problem whose microphones stand a little above the plane of its sources."""

from dataclasses import replace

import numpy as np

from ...core import radius, typical
from ...fitting import DECISIVE, advantage, refine, settle
from ...geometry import merge_minima
from ..ground import MAX_HIDDEN_SHARE, NEAR_PLANE_SHARE, hidden_heights
from ..selection import MINIMA_REFITTED, Selection


def try_heights(selection: Selection, rng: np.random.Generator) -> Selection:
    """Fit a 2-D problem's minima with a height for each microphone, and adopt them if they are decisively better."""
    if not selection.arrivals.flat or selection.given_planar or selection.arrivals.is_mutual:
        return selection
    raised = []
    for minimum in selection.minima[:MINIMA_REFITTED]:
        nodes = minimum.fit.nodes.copy()
        nodes[:, 2] = hidden_heights(minimum.fit)
        fit = settle(replace(minimum.fit.model, planar=False), nodes, rng)
        raised.append(replace(minimum, fit=refine(fit, 20, 1e-4)))
    # With larger heights the problem is not flat, and a 2-D result would throw them away.
    raised = merge_minima([minimum for minimum in raised if _has_small_heights(minimum.microphones)])
    if raised and advantage(raised[0].fit, selection.fit).nats > DECISIVE:
        return selection.with_minima(raised)
    return selection


def _has_small_heights(microphones: np.ndarray) -> bool:
    heights, size = microphones[:, 2], radius(microphones)
    return bool(heights.std() <= NEAR_PLANE_SHARE * size and typical(heights) <= MAX_HIDDEN_SHARE * size)
