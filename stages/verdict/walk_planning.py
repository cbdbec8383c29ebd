"""Advice during a live recording on where the source should go next: where it would most reduce the error."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ..core import Arrivals, evenly, place_shares, principal_frame, ranges
from ..fitting import Model, as_nodes, eliminate_events, rigid_motions

# How far a person lifts or lowers the source from its usual height.
_REACH_METRES = 0.8
# How near they pass a microphone.
_PASSING_METRES = 0.5
# The path so far is sampled at this many places.
_OLD_PLACES = 150
# Every move adds this many, so that moves compare fairly.
_NEW_PLACES = 8
# A move takes seconds to make, so it gives way only to one that gains this many times more.
_SWITCH_FACTOR = 1.5


@dataclass(frozen=True)
class NextMove:
    """A move to advise.

    kind: to pass near a microphone, or to change the source's height.
    microphone: the row of the one to pass near.
    """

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
    """Choose the move that would most reduce the microphones' summed variance, by its Fisher information.

    microphones: (n, 3) in metres, NaN where unplaced.
    sigmas: (n,) their errors.
    sources: (k, 3) the path so far.
    distances: whether the arrivals are distances, and not differences.
    upright: whether z points up. Otherwise low and high cannot be told apart.
    level: whether the path leaves open on which side of it each microphone is. Only a change of height tells that.
    current: the move that is being advised, which stays unless another is clearly better.
    """
    placed = np.isfinite(microphones).all(1)
    points, path = microphones[placed], sources[evenly(len(sources), _OLD_PLACES)]
    usual_range = float(np.median(ranges(path, points)))
    before = _variances(points, path, usual_range, distances)
    gains = {}
    for move, new_places in _possible_moves(microphones, path, upright):
        if level and move.kind == "near":
            continue
        after = _variances(points, np.vstack([path, new_places]), usual_range, distances)
        gains[move] = float(sigmas[placed] ** 2 @ (1 - after / before))
    best = max(gains, key=lambda move: gains[move])
    return current if current in gains and _SWITCH_FACTOR * gains[current] >= gains[best] else best


def _possible_moves(microphones: np.ndarray, path: np.ndarray, upright: bool) -> Iterator[tuple[NextMove, np.ndarray]]:
    """Yield each move, with the places (m, 3) that it would visit."""
    east, north, up = np.eye(3) if upright else principal_frame(path).rotation.T
    usual_height = np.median(path @ up)
    revisited = path[evenly(len(path), _NEW_PLACES)]

    def at_height(heights: np.ndarray | float, places: np.ndarray) -> np.ndarray:
        return places + np.outer(usual_height + heights - places @ up, up)

    if upright:
        yield NextMove("lower"), at_height(-_REACH_METRES, revisited)
        yield NextMove("higher"), at_height(_REACH_METRES, revisited)
    else:
        yield NextMove("high and low"), at_height(_REACH_METRES * (-1.0) ** np.arange(len(revisited)), revisited)
    angles = 2 * np.pi * np.arange(_NEW_PLACES) / _NEW_PLACES
    circle = _PASSING_METRES * (np.outer(np.cos(angles), east) + np.outer(np.sin(angles), north))
    for row in np.flatnonzero(np.isfinite(microphones).all(1)).tolist():
        height = np.clip(microphones[row] @ up - usual_height, -_REACH_METRES, _REACH_METRES)
        yield NextMove("near", row), at_height(height, microphones[row] + circle)


def _variances(microphones: np.ndarray, sources: np.ndarray, usual_range: float, distances: bool) -> np.ndarray:
    """Predict the microphones' variances (microphones,), up to a common factor.

    Each place counts once, and noise grows beyond `usual_range` metres.
    """
    lengths = ranges(sources, microphones)
    model = Model.of(Arrivals(lengths, "toa" if distances else "tdoa"))
    model = replace(model, event_weights=place_shares(sources, microphones))
    terms = model.linearise(as_nodes(microphones), np.pad(sources, ((0, 0), (0, 1))))
    sharpness = 1 / np.hypot(1, lengths / usual_range)[..., None]
    terms = replace(terms, by_event=sharpness * terms.by_event, by_node=sharpness * terms.by_node)
    information = eliminate_events(terms, 1.0, 1e-9, None).matrix
    rigid = np.linalg.qr(rigid_motions(microphones).reshape(6, -1).T)[0]
    # Shifts and turns of the whole array are projected out.
    free = np.eye(len(information)) - rigid @ rigid.T
    covariance = free @ np.linalg.inv(information + rigid @ rigid.T + 1e-9 * np.eye(len(free))) @ free
    return np.diag(covariance).reshape(-1, 3).sum(1)
