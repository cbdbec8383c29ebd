"""The room stage for a source that stayed at one height, from which a microphone sounds like its mirror image.

Two things tell them apart: the bobbing of a walker's head, and the echoes of the floor and the ceiling.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..bundle_adjustment import (
    Adjustment,
    Bobbing,
    Sides,
    choose_sides,
    height_errors,
    hidden_heights,
    measure_bobbing,
    place_at_sides,
    place_events_on_level,
    with_level_fit,
)
from ..core import principal_frame
from ..fitting import DECISIVE, Fit, Level
from ..visibility import Echoes, Plane, find_planes
from .result import Room
from .sides import heights_from_echoes
from .support import with_echo_support

# Searches with echoes from a fit and its planes, and returns None if they prove nothing.
Sharpen = Callable[[Adjustment, Fit, Sequence[Plane]], Room | None]


def room_of_level_walk(
    adjustment: Adjustment, level: Fit, echoes: Echoes, sharpen: Sharpen, rng: np.random.Generator
) -> Room:
    """Put the microphones on their sides of a level walk, and sharpen them with echoes if there are any."""
    free = adjustment.fit
    model = replace(free.model, planar=False, level=level.model.level)
    level = place_events_on_level(model, level.nodes, free.scale, rng)
    # A layout or a tape has its own say on the sides, and near the ground all heights count as unknown.
    sides_matter = not (adjustment.layout_comparison or adjustment.distance_prior or adjustment.ground)
    bobbing = measure_bobbing(level) if sides_matter else None
    if bobbing and (sides := choose_sides(bobbing, level.microphones[:, 2], hidden_heights(level))):
        return _with_bobbing(adjustment, place_at_sides(level, sides, rng), sides, bobbing, echoes, sharpen, rng)
    room = _by_echoes_alone(adjustment, level, echoes, sharpen, rng)
    if not sides_matter or room.echoes.sides_settled:
        return room
    fit = room.adjustment.fit
    heights = (fit if fit.model.level else level).microphones[:, 2]
    return _with_side_odds(room, Sides(heights, _echo_nats(room)))


def _with_bobbing(
    adjustment: Adjustment,
    level: Fit,
    sides: Sides,
    bobbing: Bobbing,
    echoes: Echoes,
    sharpen: Sharpen,
    rng: np.random.Generator,
) -> Room:
    """Sharpen a fit that has the bobbing's sides. Echoes count only if the bobbing agrees with where they lead."""
    for start, planes in _starts(level, sides.nats, echoes, rng):
        if not (room := sharpen(adjustment, start, planes)):
            continue
        nats = _side_nats(room, bobbing)
        if nats.min() < 0:
            # Sharper heights show the sides more clearly than those that the search began with.
            fit = room.adjustment.fit
            mirrored = place_at_sides(fit, Sides(fit.microphones[:, 2] * np.sign(nats), np.abs(nats)), rng)
            if not (room := sharpen(adjustment, mirrored, find_planes(mirrored, echoes) or planes)):
                continue
            nats = _side_nats(room, bobbing)
        if nats.min() > -DECISIVE:
            room = replace(room, adjustment=_with_checked_heights(room.adjustment, bobbing))
            return _with_side_odds(room, Sides(room.adjustment.microphones[:, 2], nats))
    return _with_side_odds(Room([], with_level_fit(adjustment, level, rng)), sides)


def _by_echoes_alone(
    adjustment: Adjustment, level: Fit, echoes: Echoes, sharpen: Sharpen, rng: np.random.Generator
) -> Room:
    """Sharpen a level walk: from the heights that floor and ceiling give, and failing that from the free fit.

    A walk that direct sound cannot tell from a level one may still rise, fall or slope enough to blur those two echoes.
    The free fit may have microphones on the wrong side, so it counts only if echoes alone bear out every one.
    """
    free, room = adjustment.fit, None
    if found := _from_floor_and_ceiling(level, np.zeros(len(level.nodes)), echoes, rng):
        room = sharpen(adjustment, *found)
    if not (room and room.echoes.sides_settled) and (planes := find_planes(free, echoes)):
        other = sharpen(adjustment, free, planes)
        if other and other.echoes.sides_settled and other.echoes.confirm_all:
            return other
    return room or Room([], adjustment)  # with a microphone on the wrong side, surfaces would be guesses


def _starts(
    level: Fit, side_nats: np.ndarray, echoes: Echoes, rng: np.random.Generator
) -> Iterator[tuple[Fit, Sequence[Plane]]]:
    """Yield fits and planes to start the search with echoes from: first floor and ceiling, then any surfaces."""
    if found := _from_floor_and_ceiling(level, side_nats, echoes, rng):
        yield found
    if planes := find_planes(level, echoes):
        yield level, planes


def _from_floor_and_ceiling(
    level: Fit, side_nats: np.ndarray, echoes: Echoes, rng: np.random.Generator
) -> tuple[Fit, Sequence[Plane]] | None:
    """Move the microphones to the heights that floor and ceiling give, and return those planes too, if they show."""
    if not (found := heights_from_echoes(level, np.nan_to_num(level.events[echoes.rows, :3]), echoes, side_nats)):
        return None
    heights, planes = found
    same_side = heights * level.microphones[:, 2] > 0
    return place_at_sides(level, Sides(heights, np.where(same_side, side_nats, 0)), rng), planes


def _side_nats(room: Room, bobbing: Bobbing) -> np.ndarray:
    """Compute the log odds (microphones,) that each microphone of a sharpened room is on its right side."""
    heights = room.adjustment.microphones[:, 2]
    sides = choose_sides(bobbing, heights, np.hypot(room.adjustment.sigmas, Level().sway))
    if sides is None:
        return np.full(len(heights), -np.inf)  # the bobbing that was seen does not suit these heights at all
    agrees = np.sign(sides.heights * heights)
    return sides.nats * agrees * (1 if agrees.sum() >= 0 else -1) + _echo_nats(room)


def _with_checked_heights(sharper: Adjustment, bobbing: Bobbing) -> Adjustment:
    """Narrow or widen the error bars of the heights that echoes gave, by the bobbing, which no detour can mimic."""
    covariance = sharper.local_covariance.copy()
    claimed = np.sqrt(covariance[:, 2, 2])
    factors = height_errors(bobbing, sharper.microphones[:, 2], claimed, hidden_heights(sharper.fit)) / claimed
    covariance[:, 2] *= factors[:, None]
    covariance[:, :, 2] *= factors[:, None]
    return replace(sharper, local_covariance=covariance)


def _echo_nats(room: Room) -> np.ndarray:
    """Count a clear lead of the echoes as just decisive. It is no more, since they can take a floor for a ceiling."""
    clear = room.echoes.clear_sides
    return np.zeros(len(room.adjustment.microphones)) if clear is None else np.where(clear, DECISIVE, 0.0)


def _with_side_odds(room: Room, sides: Sides) -> Room:
    """Record where each microphone's mirror image is, and how likely, for the error bars and the verdict."""
    up = principal_frame(room.adjustment.fit.sources).rotation[:, 2]
    adjustment = replace(room.adjustment, mirror_shift=np.outer(2 * sides.heights, up), side_nats=sides.nats)
    return replace(room, adjustment=with_echo_support(adjustment, sides_settled=bool(sides.nats.min() >= DECISIVE)))
