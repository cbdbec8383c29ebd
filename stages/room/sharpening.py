"""The search for the geometry and the planes that explain the most echoes."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..bundle_adjustment import place_events_on_level
from ..fitting import Fit, place_events, shift_between
from .echoes import Echoes
from .images import fitting_echoes, planes_of, with_images
from .planes import Plane, find_planes
from .relocation import best_places
from .shadows import WELL, comes_early, in_shadow, without_direct_sound

_MOST_NODES = 72
# A geometry has settled once a round moves no microphone by this many metres.
_MOST_ROUNDS, _MOST_RESTARTS, _SETTLED = 5, 2, 0.025
# Metres round its place that are searched: for any microphone of a level walk, and for one that fits poorly.
_NEAR, _FAR = 0.5, 1.2


class Sharpened(NamedTuple):
    """The result of the search with echoes.

    start: the fit that the last round began with.
    echoed: the fit with images.
    planes: those that the last round began with.
    leads: (microphones,) each place's lead over the next best, as `best_places` gives it.
    doubt: (microphones, 3) the shifts that another round would make.
    """

    start: Fit
    echoed: Fit
    planes: Sequence[Plane]
    leads: np.ndarray
    doubt: np.ndarray


def sharpened(
    fit: Fit,
    echoes: Echoes,
    planes: Sequence[Plane],
    free_delays: bool,
    rng: np.random.Generator,
    *,
    sides_open: bool = False,
) -> Sharpened:
    """Refine microphones and planes together, and restart while that leads elsewhere and explains more echoes.

    Planes and shadows that were judged from a rough geometry can hold the fit halfway to the truth.
    sides_open: whether any microphone may belong on the other side of the walk.
    """
    best = _in_rounds(fit, echoes, planes, free_delays, sides_open, rng)
    for _ in range(_MOST_RESTARTS):
        if not _apart(best.echoed, fit):
            break
        fit = relocated(best.start, best.echoed.nodes[: len(fit.nodes)], rng)
        if not (planes := find_planes(fit, echoes)):
            break
        again = _in_rounds(fit, echoes, planes, free_delays, sides_open, rng)
        if not _apart(again.echoed, fit) or fitting_echoes(again.echoed).sum() <= fitting_echoes(best.echoed).sum():
            break
        best = again
    return best


def _apart(echoed: Fit, fit: Fit) -> bool:
    """Tell whether any microphone has another place in the fit with images."""
    shifts = shift_between(fit, replace(fit, nodes=echoed.nodes[: len(fit.nodes)]))
    return bool(np.linalg.norm(shifts, axis=1).max() > _SETTLED)


def _in_rounds(
    fit: Fit, echoes: Echoes, planes: Sequence[Plane], free_delays: bool, sides_open: bool, rng: np.random.Generator
) -> Sharpened:
    """Refine planes and microphones in turn, since each shows the other more clearly."""
    count, fit = len(fit.nodes), replace(fit, model=replace(fit.model, planar=False))
    shadowed, most_planes = np.zeros(count, bool), planes_to_fit(count)
    anchored = np.zeros(count, bool)
    for turn in range(_MOST_ROUNDS):
        direct = fit.on(echoes.rows)
        shadowed |= in_shadow(direct, min(len(planes), most_planes), echoes.spans)
        echoed = with_images(without_direct_sound(fit, shadowed), echoes, planes[:most_planes], free_delays, anchored)
        # A microphone that faces a wall hears the echoes of its image louder than its own, and they draw it there.
        if (drawn := comes_early(direct, echoed, echoed.microphones[:count]) & ~anchored).any():
            anchored |= drawn
            shadowed &= ~anchored
            echoed = with_images(
                without_direct_sound(fit, shadowed), echoes, planes[:most_planes], free_delays, anchored
            )
        shares, nodes = fitting_echoes(echoed).mean((0, 1)) / echoes.spans, echoed.nodes[:count]
        suspects = shadowed | echoes.later_places | (shares < WELL * np.median(shares))
        reaches = np.where(suspects, _FAR, _NEAR * sides_open)
        places, leads = best_places(echoed, echoes, planes_of(echoed), reaches * (not fit.model.has_rigid_devices), rng)
        impossible = comes_early(direct, echoed, places)
        places, leads = np.where(impossible[:, None], nodes[:, :3], places), np.where(impossible, np.inf, leads)
        moves = np.linalg.norm([places - nodes[:, :3], nodes[:, :3] - fit.microphones], axis=2)
        if (moves.max() < _SETTLED and (turn or len(planes) > 2)) or turn == _MOST_ROUNDS - 1:
            break
        fit = relocated(fit, np.hstack([places, nodes[:, 3:]]), rng)
        # A microphone in shadow needs every surface that the sharper geometry can show.
        enough = len(planes) > 3 and not shadowed.any()
        planes = planes_of(echoed) if enough else max(find_planes(fit, echoes), planes_of(echoed), key=len)
    leads = np.where(moves[0] < 2 * _SETTLED, leads, 0)
    return Sharpened(fit, echoed, planes, leads, places - nodes[:, :3])


def planes_to_fit(microphones: int) -> int:
    """Choose how many planes join the fit. Each adds an image of every microphone, and time grows with the cube."""
    return int(np.clip(_MOST_NODES // microphones - 1, 2, 6))


def relocated(fit: Fit, nodes: np.ndarray, rng: np.random.Generator) -> Fit:
    """Locate the fit's events again, for these nodes."""
    if fit.model.level:
        return place_events_on_level(fit.model, nodes, fit.scale, rng)
    return place_events(fit.model, nodes, rng, fit.scale, fit.events)
