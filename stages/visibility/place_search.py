"""Searching space for the place that best explains one microphone's range profiles."""

from collections.abc import Sequence

import numpy as np

from ..core import evenly
from .place_likelihood import PlaceLikelihood

# A grid is scored on a third of the events or this many, and this many of its best places are climbed from.
_GRID_EVENTS = 80
_SUMMITS = 4
# The climb is a random search in rounds of this many tries, whose spreads are these shares of the grid's pitch.
_TRIES = 100
_SPREADS = (1 / 2, 1 / 5, 1 / 12)


def best_places(
    heard: PlaceLikelihood,
    starts: Sequence[np.ndarray],
    grids: Sequence[np.ndarray],
    pitch: float,
    rng: np.random.Generator,
) -> np.ndarray:
    """Climb from these starts (3,) and from the summits of grids (n, 3). Return the places (n, 3), best first."""
    rough = heard.on(evenly(len(heard.starts), max(_GRID_EVENTS, len(heard.starts) // 3))).blurred(0.6 * pitch)
    summits = [summit for grid in grids if len(grid) for summit in _summits(grid, rough.scores(grid), 2 * pitch)]
    places = climb(heard, np.array([*starts, *summits]), pitch, rng)
    return places[np.argsort(-heard.scores(places))]


def climb(heard: PlaceLikelihood, places: np.ndarray, pitch: float, rng: np.random.Generator) -> np.ndarray:
    """Move each of the places (n, 3) to the best one within about `pitch` metres of it."""
    for spread in _SPREADS:
        steps = pitch * spread * rng.normal(size=(_TRIES, 3)) * (np.arange(_TRIES) > 0)[:, None]
        scores = heard.scores((places[:, None] + steps).reshape(-1, 3)).reshape(len(places), _TRIES)
        places = places + steps[scores.argmax(1)]
    return places


def ball_of_places(centre: np.ndarray, reach: float, pitch: float) -> np.ndarray:
    """Make a cubic grid (n, 3) within `reach` metres of the centre."""
    steps = pitch * np.arange(-round(reach / pitch), round(reach / pitch) + 1)
    inside = steps[:, None, None] ** 2 + steps[:, None] ** 2 + steps**2 <= reach**2
    return centre + steps[np.argwhere(inside)]


def _summits(grid: np.ndarray, scores: np.ndarray, spacing: float) -> list[np.ndarray]:
    """Choose the best places that are more than `spacing` apart."""
    best = (
        np.argpartition(-scores, 100 * _SUMMITS)[: 100 * _SUMMITS]
        if len(grid) > 100 * _SUMMITS
        else np.arange(len(grid))
    )
    left, summits = grid[best[np.argsort(-scores[best])]], list[np.ndarray]()
    while len(left) and len(summits) < _SUMMITS:
        summits.append(left[0])
        left = left[np.linalg.norm(left - left[0], axis=1) > spacing]
    return summits
