"""Telling a microphone from its mirror image: nothing comes before the direct sound.

A place explains any sound after its own as an echo, however loud. So of two places, each gains only in the frames in
which it comes first. But crosstalk, or sound through a table, can come earlier still. So the earlier place must also
hear the room's echoes, or else lie in front of a mirror that could be one of the room's walls.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..fitting import DECISIVE
from .place_likelihood import PlaceLikelihood
from .place_search import ball_of_places, best_places, climb
from .planes import Plane

# An echo that is more metres late than this has lost too much on its way to be louder than the direct sound.
LONGEST_LEAD = 4.0
# A source is some centimetres across, and its bands leave from different places. A shorter lead may be only that.
SHORTEST_LEAD = 0.07
# A cardioid that faces a wall hears its direct sound at about this height, in standard deviations. It shows only in
# the sum over many frames. No frame counts for more than the second height, since it may hold a false peak.
_FAINT_HEIGHT = 1.0
_MOST_HEIGHT = 3.0
# A place hears the room if its echoes have this share of the evidence that its image's have.
_LEAST_ECHO_SHARE = 0.3
# The pitch of the search's grid, in metres.
_PITCH = 0.1


def find_earlier_place(heard: PlaceLikelihood, place: np.ndarray, rng: np.random.Generator) -> np.ndarray | None:
    """Find a place (3,) that decisively explains sound before that of this one; None if there is none."""
    grid, centre = ball_of_places(place, LONGEST_LEAD, _PITCH), heard.sources[:, 0].mean(0)
    grid = grid[((grid - centre) ** 2).sum(1) < (np.linalg.norm(place - centre) + _PITCH) ** 2]
    found = best_places(_before(heard, place), [place], [grid], _PITCH, rng)[0]
    return found if comes_first(heard, found, place) else None


def is_mirror_image(
    heard: PlaceLikelihood,
    image: np.ndarray,
    place: np.ndarray,
    is_wall: Callable[[Plane], bool],
    rng: np.random.Generator,
) -> bool:
    """Tell whether a microphone is rather at `place` (3,) than at `image`, which explains only an echo.

    is_wall: tells whether the mirror between the two could be one of the room's surfaces.
    """
    if not comes_first(heard, place, image):
        return False
    normal = (place - image) / np.linalg.norm(place - image)
    return is_wall(Plane(normal, float(normal @ (place + image)) / 2)) or _hears_the_room(heard, place, image, rng)


def _hears_the_room(heard: PlaceLikelihood, place: np.ndarray, other: np.ndarray, rng: np.random.Generator) -> bool:
    """Tell whether echoes reach a place (3,) about as well as another, though either may be some centimetres off."""
    echoes = heard.only_echoes()
    own, others = echoes.scores(climb(echoes, np.array([place, other]), _PITCH / 2, rng))
    return bool(own >= _LEAST_ECHO_SHARE * others)


def comes_first(heard: PlaceLikelihood, place: np.ndarray, other: np.ndarray) -> bool:
    """Tell whether sound reaches a place (3,) decisively before another, which is then only its mirror image."""
    if np.median(heard.direct_lags(other) - heard.direct_lags(place)) <= SHORTEST_LEAD / heard.step:
        return False
    return earlier_nats(heard, place, other) - max(earlier_nats(heard, other, place), 0) - place_cost(heard) > DECISIVE


def place_cost(heard: PlaceLikelihood) -> float:
    """Compute the nats that it takes to write down a place that a search has found."""
    return 3 * math.log(2 * LONGEST_LEAD / heard.step)


def earlier_nats(heard: PlaceLikelihood, place: np.ndarray, other: np.ndarray) -> float:
    """Compute the log odds of a faint sound at a place (3,), in the frames in which it would come before another's."""
    return float(_before(heard, other).scores(place[None])[0]) / 2  # frames overlap by half, so two count as one


def _before(heard: PlaceLikelihood, place: np.ndarray) -> PlaceLikelihood:
    """Score only a faint straight path, and only at the lags before the direct sound of this place (3,)."""
    lags = np.arange(heard.levels.shape[1])
    is_before = (lags > 0) & (lags < heard.direct_lags(place)[:, None] - SHORTEST_LEAD / heard.step)
    ratios = _FAINT_HEIGHT * np.clip(heard.levels, -_MOST_HEIGHT, _MOST_HEIGHT) - _FAINT_HEIGHT**2 / 2
    return replace(heard.with_paths([0]), ratios=(ratios * is_before)[None])
