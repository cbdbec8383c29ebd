"""The likelihood of one microphone's place, on its range profiles, with no peak picked.

Sound reaches the microphone by several paths: straight, and by way of each surface. A path is heard or not, and stays
so for a while. The direct sound may also come a little late, round something in its way.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ..core import kernel, running_maxima
from .profiles import CERTAIN_HEIGHT, path_ratios

# A take is cut into this many stretches, in each of which a path is either heard or not.
_STRETCHES = 16
# The log odds that the direct sound is not heard at all in a stretch. For an echo they are even.
_UNHEARD_DIRECT_NATS = math.log(1 / 9)
# A detour round a loudspeaker's box or a shelf's edge is up to so many metres long, and costs a frame so many nats.
_DETOUR_METRES = 0.05
_DETOUR_NATS = 1.0
# Paths that differ by fewer metres than this merge into one pulse.
PULSE_METRES = 0.04


@dataclass(frozen=True)
class PlaceLikelihood:
    """What one microphone heard, as the log-likelihood ratio of its place against silence.

    sources: (events, paths, 3) the source of the direct sound, and then its mirror images.
    starts: (events,) the length in metres of a path that arrives at the profile's first lag.
    levels: (events, lags) the profiles, in standard deviations.
    ratios: (2, events, lags) the log-likelihood ratios of the direct sound at each lag, and of an echo.
    step: the metres from one lag to the next.
    stretch: the number of events for which a path stays heard or not.
    """

    sources: np.ndarray
    starts: np.ndarray
    levels: np.ndarray
    ratios: np.ndarray
    step: float
    stretch: int

    @classmethod
    def of(
        cls, sources: np.ndarray, starts: np.ndarray, levels: np.ndarray, step: float, ratios: np.ndarray | None = None
    ) -> PlaceLikelihood:
        """Build the likelihood of a whole take. By default, the `ratios` are the `lag_ratios` of the levels."""
        ratios = lag_ratios(levels, step) if ratios is None else ratios
        return cls(sources, starts, levels, ratios, step, math.ceil(max(len(starts), 1) / _STRETCHES))

    def on(self, rows: np.ndarray | slice) -> PlaceLikelihood:
        """Keep only these events."""
        sources, starts, levels = self.sources[rows], self.starts[rows], self.levels[rows]
        return replace(self, sources=sources, starts=starts, levels=levels, ratios=self.ratios[:, rows])

    def with_paths(self, paths: list[int]) -> PlaceLikelihood:
        """Keep only these paths, of which the first must be the direct one."""
        return replace(self, sources=self.sources[:, paths])

    def only_echoes(self) -> PlaceLikelihood:
        """Let the direct sound say nothing."""
        return replace(self, ratios=self.ratios * np.array([0, 1], np.float32)[:, None, None])

    def blurred(self, metres: float) -> PlaceLikelihood:
        """Widen each peak by this much either way, so that some point of a grid meets it."""
        return replace(self, ratios=running_maxima(self.ratios, round(metres / self.step)))

    def direct_lags(self, place: np.ndarray) -> np.ndarray:
        """Compute the fractional index (events,) of the lag at which the direct sound reaches a place (3,)."""
        return (np.linalg.norm(self.sources[:, 0] - place, axis=1) - self.starts) / self.step

    def scores(self, places: np.ndarray) -> np.ndarray:
        """Compute the log-likelihood ratios (n,) of places (n, 3)."""
        return self.by_stretch(places).sum((0, 1))

    def by_stretch(self, places: np.ndarray) -> np.ndarray:
        """Compute the log-likelihood ratios (2, stretches, n) of places (n, 3): of the direct sound, and of echoes."""
        count = len(places)
        scores = np.zeros((2, math.ceil(len(self.starts) / self.stretch), count), np.float32)
        places, sources, starts, ratios = (
            np.ascontiguousarray(part, np.float32) for part in (places.T, self.sources, self.starts, self.ratios)
        )
        scratch = np.empty((self.stretch, count), np.float32), np.empty(count, np.float32), np.empty(count, np.int32)
        _score(places, sources, starts, ratios, float(self.step), *scratch, scores)
        return scores


def lag_ratios(levels: np.ndarray, step: float) -> np.ndarray:
    """Compute the `ratios` (2, ..., lags) of a `PlaceLikelihood` from profiles (..., lags), in standard deviations."""
    tops = np.maximum(running_maxima(levels, 2), 1e-3)
    # A peak's position is known far more finely than the pulse is wide, so the pulse is narrowed.
    shape = np.clip(levels / tops, 0, 1)
    shape *= shape * shape
    # Beyond certainty, loudness still counts a little: an echo of an echo is the fainter.
    echo = path_ratios(np.minimum(tops, CERTAIN_HEIGHT) * shape)
    echo += np.log(np.maximum(tops / CERTAIN_HEIGHT, 1)) * shape**2
    reach = max(round(_DETOUR_METRES / step / 2), 1)
    late = np.roll(
        running_maxima(np.minimum(echo, path_ratios(np.full(1, CERTAIN_HEIGHT, echo.dtype))), reach), -reach, axis=-1
    )
    return np.stack([np.maximum(echo, late - _DETOUR_NATS), echo])


@kernel
def _score(
    places: np.ndarray,
    sources: np.ndarray,
    starts: np.ndarray,
    ratios: np.ndarray,
    step: float,
    direct_lengths: np.ndarray,
    total: np.ndarray,
    cells: np.ndarray,
    scores: np.ndarray,
) -> None:
    """Add the log-likelihood ratios of places (3, n) to `scores` (2, stretches, n).

    direct_lengths, total, cells: scratch space. The first has a row for each event of a stretch.
    The loops over the places are innermost and separate, so that they are vectorised.
    """
    per_metre, half, last = np.float32(1 / step), np.float32(0.5), np.float32(ratios.shape[2] - 1)
    size, pulse = len(direct_lengths), np.float32(PULSE_METRES)
    for stretch in range(scores.shape[1]):
        for path in range(sources.shape[1]):
            kind = min(path, 1)
            for c in range(len(cells)):
                total[c] = 0
            for e in range(stretch * size, min((stretch + 1) * size, len(starts))):
                x, y, z, start = sources[e, path, 0], sources[e, path, 1], sources[e, path, 2], starts[e]
                direct = direct_lengths[e % size]
                for c in range(len(cells)):
                    dx, dy, dz = places[0, c] - x, places[1, c] - y, places[2, c] - z
                    length = np.sqrt(dx * dx + dy * dy + dz * dz)
                    cell = min(max((length - start) * per_metre + half, half), last)
                    if path == 0:
                        direct[c], cells[c] = length, cell
                    else:  # a surface sends no echo to a place behind it, and one on it hears a single pulse
                        cells[c] = cell if length > direct[c] + pulse else last
                for c in range(len(cells)):
                    total[c] += ratios[kind, e, cells[c]]
            unheard = np.float32(0 if path else _UNHEARD_DIRECT_NATS)
            for c in range(len(cells)):
                scores[kind, stretch, c] += max(total[c], unheard)
