"""How well a place explains all that one microphone heard: its direct sound, and an echo from each plane."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..change_points import located_without
from ..core import evenly, kernel, running_maxima
from ..fitting import Fit
from .echoes import Echoes
from .planes import Plane

# Metres: the pitch of the grid, by how much a peak is widened for it, and the distance within which places are one.
_PITCH, _BLUR, SAME_PLACE = 0.06, 0.035, 0.12
# The grid sees so many events, and so many of its best places go on to a random search of these spreads.
_GRID_EVENTS, _PLACES, _SPREADS, _TRIES = 80, 4, (0.03, 0.012, 0.005), 100
# The log-likelihood ratio of a direct sound that is on time.
_DIRECT = 3.0
# Metres of delay that can hide in a place. Direct sound shows larger ones.
_LATEST = 0.3


@dataclass(frozen=True)
class Witnesses:
    """What one microphone heard.

    sources: (events, 1 + planes, 3) each source, and then its images.
    paths: (events, 2) the length that lags are counted from, and the direct sound's, which is good to `noise` metres.
    ratios: (events, lags) the log-likelihood ratios of an echo, every `step` metres.
    """

    sources: np.ndarray
    paths: np.ndarray
    ratios: np.ndarray
    step: float
    noise: float

    def on(self, rows: np.ndarray | slice) -> "Witnesses":
        """Select some of the events."""
        return replace(self, sources=self.sources[rows], paths=self.paths[rows], ratios=self.ratios[rows])

    def echoes_alone(self) -> "Witnesses":
        """Leave out the direct sound."""
        return replace(self, paths=self.paths * [1, np.nan])

    def scores(self, places: np.ndarray) -> np.ndarray:
        """Score places (n, 3) by their log-likelihood ratios (n,)."""
        scores, cells = np.zeros(len(places), np.float32), np.empty(len(places), np.int32)
        places, sources, paths, ratios = (
            np.ascontiguousarray(part, np.float32) for part in (places.T, self.sources, self.paths, self.ratios)
        )
        _score(places, sources, paths, ratios, np.float32(self.step), np.float32(self.noise), cells, scores)
        return scores

    def places_near(
        self, centres: Sequence[np.ndarray], reach: float, planes: Sequence[Plane], rng: np.random.Generator
    ) -> list[tuple[float, np.ndarray]]:
        """Search within `reach` of each centre, and uphill from the first. Return scores and places, best first."""
        few = self.on(evenly(len(self.sources), _GRID_EVENTS))
        rough = replace(few, ratios=running_maxima(few.ratios, round(_BLUR / self.step)), noise=_BLUR)
        starts = [centres[0]]
        for centre in centres:
            grid = _grid(centre, reach, planes)
            starts += _summits(grid, rough.scores(grid))
        return sorted((self._climbed(start, rng) for start in starts), key=lambda pair: -pair[0])

    def best_if_late(self, place: np.ndarray, rng: np.random.Generator) -> float:
        """Find the best score with a steady delay, which a fit takes for a place further from the sources."""
        rays = place - self.sources[:, 0]
        away = (rays / np.linalg.norm(rays, axis=1)[:, None]).mean(0)
        return max(
            replace(self, paths=self.paths - delay)._climbed(place - delay * away, rng)[0]
            for delay in np.arange(-_LATEST, _LATEST, self.step)
        )

    def _climbed(self, place: np.ndarray, rng: np.random.Generator) -> tuple[float, np.ndarray]:
        """Find the best score and place near this one, by a narrowing random search."""
        for spread in _SPREADS:
            tried = place + spread * rng.normal(size=(_TRIES, 3)) * (np.arange(_TRIES) > 0)[:, None]
            place = tried[(scores := self.scores(tried)).argmax()]
        return float(scores.max()), place


def witnesses_at(column: int, echoed: Fit, echoes: Echoes, planes: Sequence[Plane], used: np.ndarray) -> Witnesses:
    """Collect what one microphone heard, in the events where `used` (events,) is true."""
    sources = echoed.events[used, :3]
    clocks = (echoed.events[:, 3] + echoed.model.clock_terms @ echoed.nodes[column, 3:])[used]
    paths = np.column_stack([echoes.direct[used, column], echoed.model.arrivals.values[used, column]]) - clocks[:, None]
    images = np.stack([sources, *(plane.mirrored(sources) for plane in planes)], 1)
    return Witnesses(images, paths, echoes.ratios[used, column], echoes.step, echoed.noise)


def placed_by_others(echoed: Fit, column: int) -> Fit:
    """Locate the sources of a fit with images from the other microphones and their echoes alone.

    A microphone in a wrong place draws the sources along, until they vouch for that place.
    """
    members = np.arange(len(echoed.nodes)) % (len(echoed.nodes) - echoed.model.images) == column
    return replace(echoed, events=located_without(echoed, members).events)


def _grid(centre: np.ndarray, reach: float, planes: Sequence[Plane]) -> np.ndarray:
    """List the grid's places (n, 3) within `reach` of the centre, and within the room."""
    steps = _PITCH * np.arange(-(count := round(reach / _PITCH)), count + 1)
    offsets = np.stack(np.meshgrid(steps, steps, steps), 3).reshape(-1, 3)
    grid = centre + offsets[(offsets**2).sum(1) <= reach**2]
    return grid[np.all([plane.heights(grid) > -_PITCH for plane in planes], axis=0)]


def _summits(grid: np.ndarray, scores: np.ndarray) -> list[np.ndarray]:
    """Pick the best places that are not each other's neighbours."""
    left, summits = grid[np.argsort(-scores)[: 100 * _PLACES]], list[np.ndarray]()
    while len(left) and len(summits) < _PLACES:
        summits.append(left[0])
        left = left[np.linalg.norm(left - left[0], axis=1) > SAME_PLACE]
    return summits


@kernel
def _score(
    places: np.ndarray,
    sources: np.ndarray,
    paths: np.ndarray,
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
        x, y, z, origin, direct = sources[e, 0, 0], sources[e, 0, 1], sources[e, 0, 2], paths[e, 0], paths[e, 1]
        if math.isfinite(direct):
            for c in range(len(scores)):
                dx, dy, dz = places[0, c] - x, places[1, c] - y, places[2, c] - z
                miss = (direct - np.sqrt(dx * dx + dy * dy + dz * dz)) / width
                scores[c] += np.float32(_DIRECT) / (one + miss * miss)
        for image in range(1, sources.shape[1] if math.isfinite(origin) else 0):
            x, y, z = sources[e, image, 0], sources[e, image, 1], sources[e, image, 2]
            for c in range(len(scores)):
                dx, dy, dz = places[0, c] - x, places[1, c] - y, places[2, c] - z
                cells[c] = min(max((np.sqrt(dx * dx + dy * dy + dz * dz) - origin) / step + half, half), last)
            for c in range(len(scores)):
                scores[c] += ratios[e, cells[c]]
