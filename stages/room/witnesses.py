"""How well a place explains all that one microphone heard: its direct sound, and an echo from each plane."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..change_points import located_without
from ..fitting import Fit
from ..visibility import PlaceLikelihood, ball_of_places
from .echoes import Echoes
from .planes import Plane

# The pitch of the search's grid, in metres. Places within twice that are one.
_PITCH = 0.06
SAME_PLACE = 2 * _PITCH
# Metres of delay that can hide in a place. Direct sound shows larger ones.
_LATEST = 0.3


def witnesses_at(
    column: int, echoed: Fit, echoes: Echoes, planes: Sequence[Plane], used: np.ndarray
) -> PlaceLikelihood:
    """Collect what one microphone heard, in the events where `used` (events,) is true."""
    sources = echoed.events[used, :3]
    clocks = (echoed.events[:, 3] + echoed.model.clock_terms @ echoed.nodes[column, 3:])[used]
    paths = (
        np.column_stack([echoes.origins[used, column], echoed.model.arrivals.values[used, column]]) - clocks[:, None]
    )
    images = np.stack([sources, *(plane.mirrored(sources) for plane in planes)], 1)
    return PlaceLikelihood(images, paths, echoes.ratios[used, column], echoes.step, echoed.noise)


def placed_by_others(echoed: Fit, column: int) -> Fit:
    """Locate the sources of a fit with images from the other microphones and their echoes alone.

    A microphone in a wrong place draws the sources along, until they vouch for that place.
    """
    members = np.arange(len(echoed.nodes)) % (len(echoed.nodes) - echoed.model.images) == column
    return replace(echoed, events=located_without(echoed, members).events)


def places_near(
    heard: PlaceLikelihood,
    centres: Sequence[np.ndarray],
    reach: float,
    planes: Sequence[Plane],
    rng: np.random.Generator,
) -> list[tuple[float, np.ndarray]]:
    """Search the room within `reach` of each centre, and climb from the first. Return scores and places, best first."""
    balls = (ball_of_places(centre, reach, _PITCH) for centre in centres)
    grids = [ball[np.all([plane.heights(ball) > -_PITCH for plane in planes], axis=0)] for ball in balls]
    return heard.best_places(centres[:1], grids, _PITCH, rng)


def best_if_late(heard: PlaceLikelihood, place: np.ndarray, rng: np.random.Generator) -> float:
    """Find the best score with a steady delay, which a fit takes for a place (3,) that is further from the sources."""
    rays = place - heard.sources[:, 0]
    away = (rays / np.linalg.norm(rays, axis=1)[:, None]).mean(0)
    return max(
        replace(heard, lengths=heard.lengths - delay).climb(place - delay * away, _PITCH, rng)[0]
        for delay in np.arange(-_LATEST, _LATEST, heard.step)
    )
