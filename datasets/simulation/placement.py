"""Lay out a scene: the size of the room, the microphones' positions, and the source's path."""

import math
from dataclasses import dataclass

import numpy as np

from .scene import Scene

# A puck is a small device with this many microphones, on a circle of this radius in metres.
PUCK_SIZE = 4
_PUCK_RADIUS = 0.04
# How long it takes to move a stand from one stop to the next.
_CARRYING_SECONDS = 0.7


@dataclass(frozen=True)
class Placement:
    """Where things are in a scene, in metres.

    size: (3,) of the room, which is a box from the origin.
    microphones: (n, 3).
    middle: (3,) the centre of the box in which the source moves.
    roaming: (3,) the size of that box.
    """

    size: np.ndarray
    microphones: np.ndarray
    middle: np.ndarray
    roaming: np.ndarray


def place(scene: Scene, rng: np.random.Generator) -> Placement:
    """Choose the room's size, the microphones' positions, and the region in which the source moves."""
    box = np.array([scene.aperture, 0.75 * scene.aperture, min(0.6 * scene.aperture, 1.8 + 0.1 * scene.aperture)])
    # A Latin hypercube, so that the array really has its aperture.
    count = scene.microphones
    cells = (np.column_stack([rng.permutation(count) for _ in range(3)]) + rng.random((count, 3))) / count - 0.5
    if scene.outdoors:
        # Posts and a carried source, all within reach of the ground.
        middle = np.append(box[:2], 1.6)
        roaming = np.append(1.2 * box[:2], 1.6)
        spread = np.append(box[:2], 0.0 if scene.planar else 1.5)
        return Placement(2 * middle, middle + cells * spread, middle, roaming)
    if scene.array != "scattered" or scene.furnished:
        return _place_in_ordinary_room(scene, box, cells, rng)
    # A small array is walked round at arm's length, a large one through.
    roaming = np.minimum(box + 0.8, np.maximum(2.5 * box, 0.6)) * [1, 1, 0.6]
    size = np.maximum(np.maximum(box, roaming) + np.array([1.5, 1.3, 0.8]), [4.0, 3.5, 2.6])
    middle = size * [0.48, 0.52, 0.47]
    microphones = middle + cells * box
    if scene.planar:
        microphones[:, 2] = middle[2] + roaming[2] / 2 + 0.1 * box[2]
    return Placement(size, microphones, middle, roaming)


def _place_in_ordinary_room(scene: Scene, box: np.ndarray, cells: np.ndarray, rng: np.random.Generator) -> Placement:
    """Lay out a room of ordinary size, in which a person carries the source between knee and head height.

    box: (3,) the extent of a scattered array.
    cells: (microphones, 3) random points in a unit cube round the origin.
    """
    size = np.maximum(box + np.array([1.2, 1.2, 0.7]), [5.0, 4.2, 2.5]) + rng.uniform(0, [1.5, 1.0, 0.5])
    middle = np.append(size[:2] / 2, 1.3)
    roaming = np.append(np.maximum(box[:2], size[:2] - 2.2), 1.4)
    count, width = scene.microphones, scene.aperture
    order = np.arange(count)
    centre = np.append(middle[:2] + rng.uniform(-0.3, 0.3, 2), rng.uniform(0.3, 0.5))
    if scene.array == "ring":
        points = width / 2 * _circle(2 * np.pi * order / count)
    elif scene.array == "rows":
        points = np.column_stack([(order // 2 / max((count - 1) // 2, 1) - 0.5), 0.4 * (order % 2 - 0.5), 0 * order])
        points = width * points
    elif scene.array == "board":
        side = math.ceil(math.sqrt(count))
        points = width * (np.column_stack([0 * order, order // side, order % side]) / max(side - 1, 1) - [0, 0.5, 0.5])
        centre = np.array([middle[0] - roaming[0] / 2 - 0.3, middle[1], max(1.3, width / 2 + 0.1)])
    elif scene.array == "compact":
        points = cells * width
        centre[2] = max(1.1, width / 2 + 0.1)
    else:
        centre[2] = 0.3 + box[2] / 2
        points = cells * box
        if scene.planar:
            points[:, 2] = box[2] / 2
        if scene.array == "pucks":
            puck = order // PUCK_SIZE
            corners = 2 * np.pi * order / PUCK_SIZE
            places = np.column_stack([0.5 * _circle(corners / math.ceil(count / PUCK_SIZE) + 0.8)[:, :2], cells[:, 2]])
            points = (places * box)[puck * PUCK_SIZE] + _PUCK_RADIUS * _circle(corners + rng.uniform(0, 7, count)[puck])
    return Placement(size, centre + points, middle, roaming)


def _circle(angles: np.ndarray) -> np.ndarray:
    """Return the points (n, 3) at these angles on the horizontal unit circle."""
    return np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])


def stay_starts(scene: Scene, rng: np.random.Generator) -> np.ndarray:
    """Draw the uneven seconds (stops + 1,) at which a stand is set down, and at which the last stop ends."""
    lengths = rng.uniform(0.9, 1.1, scene.stops)
    return np.append(0, np.cumsum(lengths) / lengths.sum() * scene.seconds)


def source_path(
    scene: Scene, placement: Placement, times: np.ndarray, stays: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Draw the source's positions (n, 3) at these times. A walk keeps to a walking pace.

    stays: as `stay_starts` returns them.
    """
    extent = placement.roaming
    if scene.path == "stand":
        places = placement.middle + extent * rng.uniform(-0.5, 0.5, (scene.stops, 3))
        lifted = np.maximum(stays[1:] - _CARRYING_SECONDS, stays[:-1])
        knots = np.column_stack([stays[:-1], lifted]).ravel()
        return np.column_stack([np.interp(times, knots, column.repeat(2)) for column in places.T])
    pace = np.minimum(np.array([0.6, 0.65, 0.45]) / (0.4 * extent), 1.6) * rng.uniform(0.8, 1.2, 3)
    turns = times[:, None] * pace * [0.8, 1.0, 1.2]
    phases = rng.uniform(0, 2 * np.pi, (2, 3))
    offsets = extent * (0.4 * np.sin(turns + phases[0]) + 0.1 * np.sin(2.3 * turns + phases[1]))
    if scene.path == "still":
        return placement.middle + offsets[:1].repeat(len(times), axis=0)
    offsets *= {"level": [1, 1, 0], "line": [1, 0, 0]}.get(scene.path, [1, 1, 1])
    if scene.path == "level" and scene.furnished:
        # A mouth, which bobs with each step.
        offsets[:, 2] = rng.uniform(0.15, 0.4) + 0.015 * np.sin(2 * np.pi * 1.7 * times)
    if scene.path == "distant":
        offsets[:, 0] += 8 * scene.aperture
    return placement.middle + offsets
