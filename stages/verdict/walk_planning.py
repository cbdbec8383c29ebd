"""Where the source should go next: to the places whose Fisher information would most reduce the error."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ..core import Arrivals, evenly, place_shares, principal_frame, ranges
from ..fitting import Model, as_nodes, eliminated, rigid_motions

# Metres: how far a person lifts or lowers the source from its usual height, and how near they pass a microphone.
_REACH, _PASSING = 0.8, 0.5
# Each move adds the same number of places to a sample of the path.
_NEW_PLACES, _OLD_PLACES = 8, 150
# A move takes seconds to make, so it gives way only to one that gains this many times more.
_SWITCH = 1.5


@dataclass(frozen=True)
class NextMove:
    """microphone: the row of the one to pass `near`."""

    kind: Literal["near", "lower", "higher", "high and low"]
    microphone: int | None = None


def next_move(
    microphones: np.ndarray,
    sigmas: np.ndarray,
    sources: np.ndarray,
    *,
    distances: bool = False,
    upright: bool = False,
    level: bool = False,
    current: NextMove | None = None,
) -> NextMove:
    """For microphones (n, 3) with errors (n,), NaN where unplaced, and the path so far (k, 3), all in metres.

    distances: whether arrivals are those. upright: whether z points up, without which low and high are alike.
    level: whether the path leaves open on which side of it each microphone is. Only a change of height tells that.
    """
    placed, path = np.isfinite(microphones).all(1), sources[evenly(len(sources), _OLD_PLACES)]
    points, usual = microphones[placed], float(np.median(ranges(path, microphones[placed])))
    before = _variances(points, path, usual, distances)
    gains = {
        move: float(sigmas[placed] ** 2 @ (1 - _variances(points, np.vstack([path, new]), usual, distances) / before))
        for move, new in _moves(microphones, path, upright)
        if not (level and move.kind == "near")
    }
    best = max(gains, key=lambda move: gains[move])
    return current if current in gains and _SWITCH * gains[current] >= gains[best] else best


def _moves(microphones: np.ndarray, path: np.ndarray, upright: bool) -> Iterator[tuple[NextMove, np.ndarray]]:
    """Each move, and the places (m, 3) that it would visit."""
    east, north, up = np.eye(3) if upright else principal_frame(path).rotation.T
    middle, again = np.median(path @ up), path[evenly(len(path), _NEW_PLACES)]

    def at(heights: np.ndarray | float, places: np.ndarray) -> np.ndarray:
        return places + np.outer(middle + heights - places @ up, up)

    if upright:
        yield NextMove("lower"), at(-_REACH, again)
        yield NextMove("higher"), at(_REACH, again)
    else:
        yield NextMove("high and low"), at(_REACH * (-1.0) ** np.arange(len(again)), again)
    turns = 2 * np.pi * np.arange(_NEW_PLACES) / _NEW_PLACES
    circle = _PASSING * (np.outer(np.cos(turns), east) + np.outer(np.sin(turns), north))
    for row in np.flatnonzero(np.isfinite(microphones).all(1)).tolist():
        height = np.clip(microphones[row] @ up - middle, -_REACH, _REACH)
        yield NextMove("near", row), at(height, microphones[row] + circle)


def _variances(microphones: np.ndarray, sources: np.ndarray, usual: float, distances: bool) -> np.ndarray:
    """(microphones,) up to a common factor. Each place counts once, and noise grows beyond the `usual` range."""
    gaps = ranges(sources, microphones)
    model = Model.of(Arrivals(gaps, "toa" if distances else "tdoa"))
    model = replace(model, event_weights=place_shares(sources, microphones))
    terms = model.linearise(as_nodes(microphones), np.pad(sources, ((0, 0), (0, 1))))
    sharpness = 1 / np.hypot(1, gaps / usual)[..., None]
    terms = replace(terms, by_event=sharpness * terms.by_event, by_node=sharpness * terms.by_node)
    information = eliminated(terms, 1.0, 1e-9, None).matrix
    rigid = np.linalg.qr(rigid_motions(microphones).reshape(6, -1).T)[0]
    free = np.eye(len(information)) - rigid @ rigid.T
    covariance = free @ np.linalg.inv(information + rigid @ rigid.T + 1e-9 * np.eye(len(free))) @ free
    return np.diag(covariance).reshape(-1, 3).sum(1)
