"""Resection on the unpicked profiles: each microphone is tried elsewhere, with all of its paths as witnesses.

The fit with images takes only the peaks near where it expects them, so it cannot leave a wrong place by itself.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..core import in_threads, principal_frame
from ..fitting import DECISIVE, POOR_SHARE, Advantage, Fit
from ..visibility import (
    FARTHEST_PLACE,
    Echoes,
    PlaceLikelihood,
    Plane,
    ball_of_places,
    best_places,
    earlier_nats,
    is_mirror_image,
    place_cost,
)

# The pitch of the search's grid, in metres. Places within half of it are one: the likelihood's peaks are as wide.
PITCH = 0.06
SAME_PLACE = PITCH / 2
# A microphone is looked for within this many metres, and further only if it scores poorly.
NEAR_PLACE = 0.4


@dataclass(frozen=True)
class Resection:
    """What the unpicked profiles say of one microphone's fitted place.

    best: (3,) the likeliest place, which is the fitted one unless another is better.
    spread: (3, 3) in square metres, the covariance that the other places add, each by its odds.
    scores: (2, stretches) the fitted place's log-likelihood ratios, of the direct sound and of the echoes.
    """

    best: np.ndarray
    spread: np.ndarray
    scores: np.ndarray


def resect_by_echoes(
    echoed: Fit,
    heard: Sequence[PlaceLikelihood],
    started_at: np.ndarray,
    echoes: Echoes,
    planes: Sequence[Plane],
    rng: np.random.Generator,
) -> list[Resection]:
    """Search for each microphone's likeliest place: round its own, its mirror images, and any that it has left.

    heard: each one's likelihood, with a path for each of the planes.
    started_at: (microphones, 3) their places before the fit with images.
    """
    places = echoed.microphones[: len(heard)]
    if echoed.model.has_rigid_devices:  # none of their microphones moves alone
        return [weigh_places(likelihood, place, [], planes, rng) for likelihood, place in zip(heard, places)]
    means = np.array([each.scores(place[None])[0] / max(len(each.starts), 1) for each, place in zip(heard, places)])
    reaches = np.where((means < POOR_SHARE * np.median(means)) | echoes.later_places, FARTHEST_PLACE, NEAR_PLACE)
    walk, level = principal_frame(echoed.sources), echoed.model.level
    rngs = rng.spawn(len(heard))

    def resect(column: int) -> Resection:
        likelihood, place = heard[column], places[column]
        centres = [place, place - 2 * walk(place)[2] * walk.rotation[:, 2]]
        if echoes.later_places[column]:
            centres.append(places[column - 1])
        grids = [ball_of_places(centre, reaches[column], PITCH) for centre in centres]
        images = [plane.mirrored(place[None])[0] for plane in planes if plane.heights(place) < NEAR_PLACE]
        found = best_places(likelihood, [place, started_at[column], *images], grids, PITCH, rngs[column])
        allowed = [other for other in found if not level or level.allows(column, other)]
        resection = weigh_places(likelihood, place, allowed, planes, rngs[column])
        return replace(resection, spread=resection.spread + _spread_to_front(likelihood, place, planes))

    return in_threads(resect, range(len(heard)))


def weigh_places(
    heard: PlaceLikelihood,
    fitted: np.ndarray,
    found: Sequence[np.ndarray],
    planes: Sequence[Plane],
    rng: np.random.Generator,
) -> Resection:
    """Weigh the fitted place (3,) against those that a search found, which come best first."""

    def is_wall(mirror: Plane) -> bool:
        alike = (plane for plane in planes if plane.faces_like(mirror))
        return any(abs(float(plane.heights(fitted) - mirror.heights(fitted))) < PITCH for plane in alike)

    places = [fitted]
    for place in found:
        if all(_are_distinct(heard, place, other) for other in places):
            places.append(place)
    # A mirror image may be the louder, but it is out of the question.
    is_image = np.array(
        [any(is_mirror_image(heard, image, place, is_wall, rng) for place in places) for image in places]
    )
    is_image &= not is_image.all()
    by_path = heard.by_stretch(np.array(places))
    scores = by_path.sum(0)
    best = int(np.where(is_image, -np.inf, scores.sum(0)).argmax())
    leads = [_advantage(scores[:, best] - rival) for rival in scores.T]
    # A few separate sounds share no errors, so their likelihood counts as it is.
    log_odds = [-(lead.nats if heard.stretch == 1 else (lead.nats / lead.sigma) ** 2) / 2 for lead in leads]
    odds, shifts = np.exp(log_odds) * ~is_image, np.array(places) - fitted
    return Resection(places[best], shifts.T * (odds / odds.sum()) @ shifts, by_path[..., 0])


def _spread_to_front(heard: PlaceLikelihood, place: np.ndarray, planes: Sequence[Plane]) -> np.ndarray:
    """Compute the covariance (3, 3) that reaches from a place behind surfaces to its mirror images in front.

    It may stand on a cupboard whose front is that surface, or be the image of one that faces a wall. The merest
    direct sound in front speaks for the second, though never for more than even odds.
    """
    spread = np.zeros((3, 3))
    for plane in planes:
        if plane.heights(place) < -SAME_PLACE:
            front = plane.mirrored(place[None])[0]
            spread += math.exp(min(earlier_nats(heard, front, place), 0)) / 2 * np.outer(front - place, front - place)
    return spread


def echoes_show_moves(heard: Sequence[PlaceLikelihood], places: np.ndarray, later_places: np.ndarray) -> np.ndarray:
    """Mark the later places (microphones,) of moves that echoes bear out.

    A shadow makes direct sound seem to come to another place for a while, but the echoes stay. After a true move, each
    place has decisively more of them than the other, in its own part of the take.
    """

    def leads(own: int, other: int) -> bool:
        _, echoes = heard[own].by_stretch(places[[own, other]])
        lead = _advantage(echoes[:, 0] - echoes[:, 1])
        return replace(lead, nats=lead.nats - place_cost(heard[own])).decisive

    return np.array([is_later and leads(k, k - 1) and leads(k - 1, k) for k, is_later in enumerate(later_places)])


def _advantage(leads: np.ndarray) -> Advantage:
    """Sum one place's leads (stretches,) over another. Errors last as shadows do, so the stretches are the sample."""
    deviations = leads - leads.sum() / max(len(leads), 1)
    # Even a steady lead is uncertain by about a nat in each stretch.
    return Advantage(float(leads.sum()), float(np.sqrt(max((deviations**2 + 1).sum(), 1))))


def _are_distinct(heard: PlaceLikelihood, place: np.ndarray, other: np.ndarray) -> bool:
    """Tell whether a place (3,) is a separate candidate: it scores decisively higher, or a valley parts the two."""
    if np.linalg.norm(place - other) < SAME_PLACE:
        return False
    by_stretch = heard.by_stretch(np.linspace(place, other, 7)).sum(0)
    scores = by_stretch.sum(0)
    has_valley = scores[1:-1].min() < scores[[0, -1]].min() - DECISIVE
    return bool(has_valley) or _advantage(by_stretch[:, 0] - by_stretch[:, -1]).decisive
