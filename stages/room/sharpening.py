"""The search for the geometry and the planes under which the unpicked profiles are likeliest."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..core import in_threads, principal_frame
from ..fitting import Fit
from ..visibility import Echoes, PlaceLikelihood, Plane, find_planes
from .images import REACHES, planes_of, planes_to_fit, with_images
from .relocation import SAME_PLACE, Resection, echoes_show_moves, resect_by_echoes
from .two_way import split_by_band
from .witnesses import witnesses_at

# Most searches settle in two rounds. One that has not after so many is torn between places, as its spread then shows.
_MOST_ROUNDS = 6


class Sharpened(NamedTuple):
    """A fit with images, the planes that were found, and what the profiles say of each of its microphones.

    moved: (microphones,) true for the later places of moves that echoes bear out.
    """

    echoed: Fit
    planes: Sequence[Plane]
    resections: Sequence[Resection]
    moved: np.ndarray


def sharpened(
    fit: Fit, echoes: Echoes, planes: Sequence[Plane], free_delays: bool, rng: np.random.Generator
) -> Sharpened:
    """Refine microphones and planes in turn, since each shows the other more clearly.

    A round fits the peaks near the predicted paths, and then searches for each microphone on the unpicked profiles.
    """
    count, fit = len(fit.nodes), replace(fit, model=replace(fit.model, planar=False))
    for turn in range(_MOST_ROUNDS):
        # Only the first round has to reach far. Later ones would be drawn back to a louder echo beside the path.
        echoed = with_images(
            fit, echoes, planes[: planes_to_fit(count)], free_delays, REACHES[-2:] if turn else REACHES
        )
        fitted, places = planes_of(echoed), echoed.microphones[:count]
        heard = _likelihoods(echoed, echoes, fitted)
        split = split_by_band(fitted, heard, places, principal_frame(echoed.sources).rotation[:, 2])
        if is_newly_split := len(split) > len(fitted):
            heard = _likelihoods(echoed, echoes, split)
        resections = resect_by_echoes(echoed, heard, fit.microphones, echoes, split, rng)
        best = np.array([resection.best for resection in resections])
        # Fewer than three planes hardly sharpen anything, but the first round may have made more of them show.
        lacks_planes = not turn and len(planes) < 3
        has_moved = np.linalg.norm([best - places, best - fit.microphones], axis=2).max() > SAME_PLACE
        if not (has_moved or is_newly_split or lacks_planes) or turn == _MOST_ROUNDS - 1:
            break
        fit = _continued(fit, echoed, best, echoes.rows)
        planes = [*split, *(new for new in find_planes(fit, echoes) if not any(map(new.faces_like, split)))]
    return Sharpened(
        echoed, [*fitted, *planes[len(fitted) :]], resections, echoes_show_moves(heard, places, echoes.later_places)
    )


def _likelihoods(echoed: Fit, echoes: Echoes, planes: Sequence[Plane]) -> list[PlaceLikelihood]:
    return in_threads(
        lambda column: witnesses_at(column, echoed, echoes, planes).likelihood, range(echoes.levels.shape[1])
    )


def _continued(fit: Fit, echoed: Fit, places: np.ndarray, rows: np.ndarray) -> Fit:
    """Give a fit of direct sound these places (microphones, 3), and for its `rows` the events of a fit with images."""
    nodes, events = np.hstack([places, echoed.nodes[: len(places), 3:]]), fit.events.copy()
    events[rows] = echoed.events
    return replace(fit, nodes=nodes, events=events)
