"""The room stage for a source that stayed at one height."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ..bundle_adjustment import Adjustment, place_events_on_level
from ..fitting import Fit
from .echoes import Echoes
from .planes import Plane, find_planes
from .result import Room
from .sides import heights_from_echoes

# Searches with echoes from a fit and its planes, and returns None if they prove nothing.
Sharpen = Callable[[Adjustment, Fit, Sequence[Plane]], Room | None]


def room_of_level_walk(
    adjustment: Adjustment, level: Fit, echoes: Echoes, sharpen: Sharpen, rng: np.random.Generator
) -> Room:
    """Sharpen a level walk: from the heights that floor and ceiling give, and failing that from the free fit.

    A walk that direct sound cannot tell from a level one may still rise, fall or slope enough to blur those two echoes.
    The free fit may have microphones on the wrong side, so it counts only if echoes alone bear out every one.
    """
    free, room = adjustment.fit, None
    model = replace(free.model, planar=False, level=level.model.level)
    sources = place_events_on_level(model, level.nodes, free.scale, rng).events[echoes.rows, :3]
    if found := heights_from_echoes(level, np.nan_to_num(sources), echoes):
        heights, planes = found
        start = place_events_on_level(
            model, np.column_stack([level.nodes[:, :2], heights, level.nodes[:, 3:]]), free.scale, rng
        )
        room = sharpen(adjustment, start, planes)
    if not (room and room.echoes.sides_settled) and (planes := find_planes(free, echoes)):
        other = sharpen(adjustment, free, planes)
        if other and other.echoes.sides_settled and other.echoes.confirm_all:
            return other
    return room or Room([], adjustment)  # with a microphone on the wrong side, surfaces would be guesses
