"""Sources that all stay on one side of an array that is too flat to tell its two sides apart."""

from dataclasses import replace

import numpy as np

from ...core import INLIER_SIGMAS, is_flat, principal_frame
from ...fitting import refine, settle
from ..selection import Selection
from .plane import lead_over_plane


def try_one_side(selection: Selection, rng: np.random.Generator) -> Selection:
    """Hold the sources to one side of an array that is flat within the noise, unless the data rule that out.

    With sources on both sides, noise picks the side of each, and the array bends to bear that out.
    """
    free, arrivals = selection.fit, selection.fit.model.arrivals
    if free.model.planar or arrivals.flat or arrivals.is_mutual or not len(free.sources):
        return selection
    frame = principal_frame(free.microphones)
    if not (is_flat(free.microphones) and frame(free.microphones)[:, 2].std() < INLIER_SIGMAS * free.noise):
        return selection
    front = frame.rotation[:, 2] * (1 if np.median(frame(free.sources)[:, 2]) > 0 else -1)
    one_sided = refine(settle(replace(free.model, front=front), free.nodes, rng), 12)
    return selection if lead_over_plane(free, one_sided).decisive else replace(selection, fit=one_sided)
