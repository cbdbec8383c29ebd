"""Surfaces in the result's frame, and which of them is the floor."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...stages.core import Finding, Motion, radius
from ...stages.room import Plane
from .frames_of_reference import Frame, upright_frame
from .records import Surface

PARALLEL = math.cos(math.radians(10))
_NO_FLOOR = Finding("no_floor", remedies=("name_highest",))


def stood_upright(
    frame: Frame, points: np.ndarray, sources: np.ndarray, planes: Sequence[Plane], highest: int
) -> tuple[Frame, Plane | None]:
    """The frame with the floor at z = 0, and that floor. `points` (channels, 3) has NaN rows where unplaced.

    No microphone is farther from the floor than `highest`, and a source is carried along it more than up from it.
    """
    near = sources[np.linalg.norm(sources - np.nanmean(points, axis=0), axis=1) < 5 * radius(points) + 3]
    spread = np.cov(near.T) if len(near) > 3 else np.zeros((3, 3))
    floors = [
        plane
        for plane in planes
        if points[highest] @ plane.normal > np.nanmax(points @ plane.normal) - 0.03 * radius(points)
        and plane.normal @ spread @ plane.normal < np.linalg.eigvalsh(spread)[:2].mean()
    ]
    if not floors:
        return replace(frame, findings=[*frame.findings, _NO_FLOOR]), None
    # Of a table and the floor under it, the lower one.
    floor = max(floors, key=lambda plane: plane.normal @ points[highest] - plane.distance)
    return upright_frame(frame, points, floor, planes), floor


def as_surfaces(planes: Sequence[Plane], motion: Motion, floor: Plane | None, sigma: float) -> list[Surface]:
    """`sigma` is the microphones' own error, a third of whose variance lies along any normal."""

    def kind(plane: Plane) -> Any:
        cosine = np.nan if floor is None else plane.normal @ floor.normal
        return "floor" if plane is floor else "ceiling" if cosine < -PARALLEL else "wall" if abs(cosine) < 0.2 else None

    return [
        Surface(
            normal=(normal := plane.normal @ motion.rotation).tolist(),
            distance=plane.distance + normal @ motion.shift,
            sigma=math.hypot(plane.sigma, sigma / math.sqrt(3)),
            normal_sigma=plane.normal_sigma,
            support=plane.support,
            microphones=plane.microphones,
            kind=kind(plane),
        )
        for plane in planes
    ]
