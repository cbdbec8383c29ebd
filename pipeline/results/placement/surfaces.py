"""The room's surfaces in the result's frame, and which of them is the floor."""

import math
from collections.abc import Sequence
from typing import Literal

import numpy as np

from ....stages.core import Motion, radius
from ....stages.room import Plane
from ...records import PARALLEL_COSINE, Surface


def find_floor(points: np.ndarray, sources: np.ndarray, planes: Sequence[Plane], highest: int) -> Plane | None:
    """Pick the floor among the planes, if it is one of them.

    No microphone is farther from the floor than the highest, and a source is carried along it more than up from it.

    points: (channels, 3), with NaN where unplaced.
    highest: the row of the microphone that the user says is the highest.
    """
    near = sources[np.linalg.norm(sources - np.nanmean(points, axis=0), axis=1) < 5 * radius(points) + 3]
    spread = np.cov(near.T) if len(near) > 3 else np.zeros((3, 3))
    floors = [
        plane
        for plane in planes
        if points[highest] @ plane.normal > np.nanmax(points @ plane.normal) - 0.03 * radius(points)
        and plane.normal @ spread @ plane.normal < np.linalg.eigvalsh(spread)[:2].mean()
    ]
    # Of a table and the floor under it, take the lower one.
    return max(floors, key=lambda plane: plane.normal @ points[highest] - plane.distance, default=None)


def surface_records(planes: Sequence[Plane], motion: Motion, floor: Plane | None, sigma: float) -> list[Surface]:
    """Convert planes to a result's surfaces, in the frame that `motion` leads to.

    sigma: the microphones' RMS error, a third of whose variance lies along any normal.
    """
    surfaces = []
    for plane in planes:
        normal = plane.normal @ motion.rotation
        surface = Surface(
            normal=normal.tolist(),
            distance=plane.distance + normal @ motion.shift,
            sigma=math.hypot(plane.sigma, sigma / math.sqrt(3)),
            normal_sigma=plane.normal_sigma,
            support=plane.support,
            microphones=plane.microphones,
            kind=_kind(plane, floor),
        )
        surfaces.append(surface)
    return surfaces


def _kind(plane: Plane, floor: Plane | None) -> Literal["floor", "ceiling", "wall"] | None:
    """Name a surface by its angle to the floor."""
    if floor is None:
        return None
    if plane is floor:
        return "floor"
    cosine = plane.normal @ floor.normal
    if cosine < -PARALLEL_COSINE:
        return "ceiling"
    return "wall" if abs(cosine) < 0.2 else None
