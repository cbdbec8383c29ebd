"""The frame whose origin is a corner of the room."""

import itertools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ....stages.core import Finding, Motion
from ....stages.room import Plane
from ...messages import corner_frame_note
from ...records import PARALLEL_COSINE
from .frames import Frame

# A wall's normal has at most this vertical part.
_MOST_TILT = 0.2
# Two walls make a corner if they meet at between 60 and 120 degrees.
_CORNER_COSINE = 0.5


def corner_frame(frame: Frame, near: np.ndarray, inside: np.ndarray, planes: Sequence[Plane]) -> Frame:
    """Shift and turn an upright frame so that x and y run from a corner of the floor along its walls, into the room.

    near: (3,) the point whose nearest corner is wanted.
    inside: (n, 3) points that are known to lie in the room.
    """
    near, inside = frame.motion(near[None])[0, :2], frame.motion(inside[np.isfinite(inside[:, 0])])[:, :2]
    walls = _outer_walls(frame.motion, planes, inside)
    # From the far half of the room, the nearest wall is the opposite one, even if that was not heard.
    nearby = [wall for wall in walls if wall.heights(near) < _depth(wall, walls, inside) / 2]
    pairs = [(a, b) for a, b in itertools.combinations(nearby, 2) if abs(a.normal @ b.normal) < _CORNER_COSINE]
    if not pairs:
        return replace(frame, findings=[*frame.findings, Finding("no_corner", remedies=("other_corner",))])
    corners = [np.linalg.solve([a.normal, b.normal], [a.distance, b.distance]) for a, b in pairs]
    nearest = int(np.linalg.norm(np.array(corners) - near, axis=1).argmin())
    first, second = pairs[nearest]
    # The frame keeps its handedness: x runs along the wall that has the room on its left.
    along = first if np.linalg.det([second.normal, first.normal]) > 0 else second
    y = along.normal
    turn = np.array([[y[1], y[0], 0], [-y[0], y[1], 0], [0, 0, 1]])
    motion = Motion(frame.motion.rotation @ turn, (frame.motion.shift - [*corners[nearest], 0]) @ turn)
    angle = np.degrees(np.arccos(-first.normal @ second.normal))
    return replace(frame, motion=motion, description=corner_frame_note(angle))


def _outer_walls(motion: Motion, planes: Sequence[Plane], inside: np.ndarray) -> list[Plane]:
    """Find the walls as lines in the plan. Of parallel ones, the nearer is the front of a cupboard, and is left out."""
    centre = inside.mean(0)
    walls = []
    for plane in planes:
        normal = plane.normal @ motion.rotation
        if abs(normal[2]) < _MOST_TILT:
            length = np.linalg.norm(normal[:2])
            # A wall's tilt is mostly error, so it is taken where it was heard: about a metre above the floor.
            distance = plane.distance + normal @ motion.shift - normal[2]
            walls.append(Plane(normal[:2] / length, distance / length))
    return [
        wall
        for wall in walls
        if not any(
            wall.normal @ other.normal > PARALLEL_COSINE and other.heights(centre) > wall.heights(centre)
            for other in walls
        )
    ]


def _depth(wall: Plane, walls: Sequence[Plane], inside: np.ndarray) -> float:
    """Measure how far the room is known to reach from a wall: to the opposite one, or else to the farthest point."""
    centre = inside.mean(0)
    opposite = [other for other in walls if wall.normal @ other.normal < -PARALLEL_COSINE]
    return float(
        max([wall.heights(inside).max(), *(wall.heights(centre) + other.heights(centre) for other in opposite)])
    )
