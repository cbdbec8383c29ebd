"""Choosing the surfaces that are fixed well enough to report, and their errors."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..core import radius, ranges
from ..visibility import LEAST_SUPPORT, Plane

# Metres. With a larger error, the echo that was found may well be another surface's.
_FIXED = 0.03
# Microphones within these many metres hear the same chance peaks, and so vouch for a surface only half as much.
_NEIGHBOURS = 0.3


def well_fixed(planes: Sequence[Plane], microphones: np.ndarray, sigma: float) -> list[Plane]:
    """Widen the planes' errors by the array's, and keep those that are still well fixed and well supported.

    sigma: the microphones' RMS error in metres. Over the array's radius, that is an error of the sources' bearings and
        ranges, which tilts and shifts a surface.
    """
    tilt, centre = sigma / radius(microphones), microphones.mean(0)
    huddled = np.median(np.sort(ranges(microphones, microphones))[:, 1]) < _NEIGHBOURS
    widened = (
        replace(
            plane,
            sigma=math.hypot(plane.sigma, tilt * float(plane.heights(centre))),
            normal_sigma=math.hypot(plane.normal_sigma, tilt),
        )
        for plane in planes
    )
    return [plane for plane in widened if plane.sigma < _FIXED and (plane.support > 2 * LEAST_SUPPORT or not huddled)]
