"""Range profiles of a box room, drawn from its paths with no audio."""

from typing import NamedTuple

import numpy as np
from helpers import ROOM, arrivals_at, fit_from

from micsurvey.stages.core import ranges
from micsurvey.stages.fitting import Fit
from micsurvey.stages.visibility import Echoes, Plane

STEP, ZERO, EVENTS = 0.01, 120, 96
CELLS = np.arange(-ZERO, 900)
PLANES = [Plane(np.eye(3)[axis], 0.0) for axis in range(3)] + [Plane(-np.eye(3)[0], -ROOM[0])]
ODD = 2  # the microphone that a test treats otherwise


class Scene(NamedTuple):
    points: np.ndarray
    sources: np.ndarray
    fit: Fit
    echoes: Echoes

    def add(self, sources, points, heights):
        """Add the paths between these sources and points, at heights that broadcast to (events, microphones)."""
        lags = (ranges(sources, points) - ranges(self.sources, self.points)) / STEP
        self.echoes.levels[:] += np.asarray(heights)[..., None] * np.exp(-((CELLS - lags[..., None]) ** 2) / 4)


def silent_room(seed, odd_place=None):
    """A right fit, whose profiles hold only noise."""
    rng = np.random.default_rng(seed)
    points, sources = ROOM * rng.uniform(0.2, 0.8, (8, 3)), ROOM * rng.uniform(0.2, 0.9, (EVENTS, 3))
    if odd_place is not None:
        points[ODD] = odd_place
    values = arrivals_at(points, sources, seed=seed, noise=0.001)
    levels, recorded = rng.normal(size=(EVENTS, 8, len(CELLS))), np.ones(values.shape, bool)
    echoes = Echoes(values, levels, STEP, ZERO, np.arange(EVENTS), *[np.zeros(0, int)] * 4, recorded)
    return Scene(points, sources, fit_from(points, values), echoes)


def room(seed, odd_place=None):
    """The same with the direct sound, and an echo from each plane."""
    scene = silent_room(seed, odd_place)
    scene.add(scene.sources, scene.points, 8)
    for plane in PLANES:
        scene.add(plane.mirrored(scene.sources), scene.points, 4)
    return scene
