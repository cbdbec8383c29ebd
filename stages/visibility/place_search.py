"""Searching space for the place that best explains one microphone's range profiles."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..core import evenly, kernel, running_maxima

# A grid is scored on this many events, and this many of its best places are climbed from.
_GRID_EVENTS = 80
_SUMMITS = 4
# The climb is a random search in rounds of this many tries, whose spreads are these shares of the grid's pitch.
_TRIES = 100
_SPREADS = (1 / 2, 1 / 5, 1 / 12)
# The log-likelihood ratio of a picked arrival that is on time.
_ON_TIME_NATS = 3.0


@dataclass(frozen=True)
class PlaceLikelihood:
    """What one microphone heard, as a log-likelihood of its place.

    sources: (events, 1 + paths, 3) the source of the picked arrival, and then that of each path in the profile.
    lengths: (events, 2) in metres: the path length at the profile's first lag, and that of the picked arrival or NaN.
    ratios: (events, lags) the log-likelihood ratios of a path, every `step` metres.
    noise: the error of a picked arrival, in metres.
    """

    sources: np.ndarray
    lengths: np.ndarray
    ratios: np.ndarray
    step: float
    noise: float

    @classmethod
    def of_one_path(cls, sources: np.ndarray, lengths: np.ndarray, ratios: np.ndarray, step: float) -> PlaceLikelihood:
        """Score only the straight path from sources (events, 3). `lengths` (events,) are those at the first lag."""
        return cls(np.stack([sources, sources], 1), np.column_stack([lengths, np.nan * lengths]), ratios, step, step)

    def on(self, rows: np.ndarray | slice) -> PlaceLikelihood:
        """Keep only these events."""
        return replace(self, sources=self.sources[rows], lengths=self.lengths[rows], ratios=self.ratios[rows])

    def without_arrivals(self) -> PlaceLikelihood:
        """Leave out the picked arrivals."""
        return replace(self, lengths=self.lengths * [1, np.nan])

    def scores(self, places: np.ndarray) -> np.ndarray:
        """Compute the log-likelihood ratios (n,) of places (n, 3)."""
        scores, cells = np.zeros(len(places), np.float32), np.empty(len(places), np.int32)
        places, sources, lengths, ratios = (
            np.ascontiguousarray(part, np.float32) for part in (places.T, self.sources, self.lengths, self.ratios)
        )
        _score(places, sources, lengths, ratios, np.float32(self.step), np.float32(self.noise), cells, scores)
        return scores

    def best_places(
        self, starts: Sequence[np.ndarray], grids: Sequence[np.ndarray], pitch: float, rng: np.random.Generator
    ) -> list[tuple[float, np.ndarray]]:
        """Climb from these starts (3,) and from the summits of grids (n, 3). Return scores and places, best first."""
        blur = 0.6 * pitch  # widens each peak so that some point of the grid meets it
        few = self.on(evenly(len(self.sources), _GRID_EVENTS))
        rough = replace(few, ratios=running_maxima(few.ratios, round(blur / self.step)), noise=blur)
        summits = [summit for grid in grids for summit in _summits(grid, rough.scores(grid), 2 * pitch)]
        return sorted((self.climb(start, pitch, rng) for start in (*starts, *summits)), key=lambda pair: -pair[0])

    def climb(self, place: np.ndarray, pitch: float, rng: np.random.Generator) -> tuple[float, np.ndarray]:
        """Find the best score and place within about `pitch` metres of this one."""
        for spread in _SPREADS:
            tried = place + pitch * spread * rng.normal(size=(_TRIES, 3)) * (np.arange(_TRIES) > 0)[:, None]
            scores = self.scores(tried)
            place = tried[scores.argmax()]
        return float(scores.max()), place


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


@kernel
def _score(
    places: np.ndarray,
    sources: np.ndarray,
    lengths: np.ndarray,
    ratios: np.ndarray,
    step: np.float32,
    noise: np.float32,
    cells: np.ndarray,
    scores: np.ndarray,
) -> None:
    """Add the log-likelihood ratios of places (3, n) to `scores`.

    The loops over the places are innermost and separate, so that they are vectorised.
    """
    one, half, last, width = np.float32(1), np.float32(0.5), np.float32(ratios.shape[1] - 1), np.float32(2.5) * noise
    for e in range(len(sources)):
        x, y, z, origin, direct = sources[e, 0, 0], sources[e, 0, 1], sources[e, 0, 2], lengths[e, 0], lengths[e, 1]
        if math.isfinite(direct):
            for c in range(len(scores)):
                dx, dy, dz = places[0, c] - x, places[1, c] - y, places[2, c] - z
                miss = (direct - np.sqrt(dx * dx + dy * dy + dz * dz)) / width
                scores[c] += np.float32(_ON_TIME_NATS) / (one + miss * miss)
        for image in range(1, sources.shape[1] if math.isfinite(origin) else 0):
            x, y, z = sources[e, image, 0], sources[e, image, 1], sources[e, image, 2]
            for c in range(len(scores)):
                dx, dy, dz = places[0, c] - x, places[1, c] - y, places[2, c] - z
                cells[c] = min(max((np.sqrt(dx * dx + dy * dy + dz * dz) - origin) / step + half, half), last)
            for c in range(len(scores)):
                scores[c] += ratios[e, cells[c]]
