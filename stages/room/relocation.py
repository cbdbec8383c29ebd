"""Trying each microphone elsewhere, above all at its mirror image in the walk, with all of its echoes as witnesses."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ..core import kernel, principal_frame, running_maxima
from ..fitting import Fit
from .echoes import Echoes
from .planes import Plane

# An echo shows in this share of the frames, at this height in standard deviations; none counts for more than the last.
_SHOWN, _HEIGHT, _HIGHEST = 0.5, 2.2, 4.5
# Metres across the walk's plane that are scanned, on either side of it; then the spreads of a random search.
_SCAN, _SPREADS, _TRIES = np.arange(-0.5, 0.501, 0.015), (0.08, 0.03, 0.012, 0.005), 150
# Metres within which two places are one answer; and by which a peak is widened while a place is still rough.
_SAME, _BLUR = 0.12, 0.025


def best_places(
    echoed: Fit, echoes: Echoes, planes: Sequence[Plane], chosen: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """The microphones (n, 3), with the `chosen` ones where direct sound and echoes fit best; and their leads (n,).

    A lead is the share of a place's log-likelihood ratio that the best other place lacks; inf if none was looked for.
    """
    used, count = echoed.inliers.any(1), len(chosen)
    sources, places, leads = echoed.events[used, :3], echoed.microphones[:count].copy(), np.full(count, np.inf)
    walk, mirrors = principal_frame(sources), np.array([[*plane.normal, plane.distance] for plane in planes])
    clocks = (echoed.events[:, 3:] + echoed.model.clock_terms @ echoed.nodes[:count, 3:].T)[used]

    def either_side(k: int) -> Iterator[tuple[float, np.ndarray]]:
        """The best score and place on each side of the walk's plane: a scan, then a shrinking random search."""
        heights = np.minimum(echoes.levels[used, k], _HIGHEST)
        sharp = np.log(1 - _SHOWN + _SHOWN * np.exp(_HEIGHT * heights - _HEIGHT**2 / 2))
        blurred = running_maxima(sharp, round(_BLUR / echoes.step))
        paths = np.stack([echoes.direct[used, k], echoed.model.arrivals.values[used, k]]) - clocks[:, k]

        def best(candidates: np.ndarray, rough: bool) -> tuple[float, np.ndarray]:
            scores = np.empty(len(candidates))
            ratios, noise = (blurred, _BLUR) if rough else (sharp, echoed.noise)
            _score(candidates, sources, mirrors, paths, np.ascontiguousarray(ratios), echoes.step, noise, scores)
            return scores.max(), candidates[scores.argmax()]

        height = walk(places[k])[2]
        for side in (height, -height):
            offsets = (side + _SCAN)[(side + _SCAN) * side >= 0] - height
            score, place = best(places[k] + offsets[:, None] * walk.rotation[:, 2], True)
            for spread in _SPREADS:
                steps = spread * rng.normal(size=(_TRIES, 3)) * (np.arange(_TRIES) > 0)[:, None]
                score, place = best(place + steps, spread > _BLUR)
            yield score, place

    for k in np.flatnonzero(chosen).tolist():
        (top, places[k]), (second, other) = sorted(either_side(k), key=lambda pair: -pair[0])
        if np.linalg.norm(other - places[k]) > _SAME:
            leads[k] = (top - second) / max(abs(top), 1)
    return places, leads


@kernel
def _score(
    candidates: np.ndarray,
    sources: np.ndarray,
    mirrors: np.ndarray,
    paths: np.ndarray,
    ratios: np.ndarray,
    step: float,
    noise: float,
    scores: np.ndarray,
) -> None:
    """paths: (2, events) the length that lags are counted from, and the direct sound's. ratios: (events, lags)."""
    for c in range(len(candidates)):
        x, y, z, total = candidates[c, 0], candidates[c, 1], candidates[c, 2], 0.0
        for e in range(len(sources)):
            squared = (sources[e, 0] - x) ** 2 + (sources[e, 1] - y) ** 2 + (sources[e, 2] - z) ** 2
            if math.isfinite(paths[1, e]):
                total += 3 / (1 + ((paths[1, e] - math.sqrt(squared)) / (2.5 * noise)) ** 2)
            for plane in mirrors:
                above = plane[0] * x + plane[1] * y + plane[2] * z - plane[3]
                source = plane[0] * sources[e, 0] + plane[1] * sources[e, 1] + plane[2] * sources[e, 2] - plane[3]
                lag = (math.sqrt(squared + 4 * max(above * source, 0.0)) - paths[0, e]) / step + 0.5
                total += ratios[e, min(max(int(lag), 0), ratios.shape[1] - 1)]
        scores[c] = total
