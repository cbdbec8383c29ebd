"""Checking that each microphone was fitted to its direct sound, and not to an echo.

An echo comes as if to the microphone's mirror image, and fits as well as the direct sound. Where the echo is the
louder, as for a cardioid that faces a wall, matching picks it. But nothing comes before the direct sound: the fitted
place is an image if another place explains a sound that comes earlier, in the same frames.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ..core import INLIER_SIGMAS, Arrivals, best_motion, in_threads, radius, ranges, search_events
from ..fitting import DECISIVE, Fit, place_events, refine, settle
from ..geometry import Minimum, merge_minima
from ..range_differences import Peaks
from ..signal_processing import Frames
from .artefacts import without_artefacts, without_ringing
from .earlier_places import LONGEST_LEAD, SHORTEST_LEAD, find_earlier_place, is_mirror_image
from .echoes import find_echoes
from .place_likelihood import PlaceLikelihood
from .planes import Plane, find_planes
from .profiles import Profiles, measure_profiles, sample_events

# So many echoes can be passed on the way to the direct sound: those of the three surfaces at a corner.
_MOST_ECHOES = 3
# An arrival is picked within this many metres of where the new place expects it.
_PICKING_REACH = 0.04
# Picking at a fitted place looks at this many metres either side, enough to measure the noise.
_NEAR_LAGS = 1.0
# A path is taken to stay clear or blocked for this long, in which a walker goes about half a metre.
_STEADY_SECONDS = 0.75
# So many profiles are held in memory at a time.
_BATCH_PROFILES = 4000
# With fewer events than this, a place would be fitted to chance peaks.
_FEWEST_EVENTS = 12


class DirectPaths(NamedTuple):
    """The arrivals and their minima, best first, with every microphone on its direct sound."""

    arrivals: Arrivals
    minima: list[Minimum]


def follow_direct_paths(
    minima: list[Minimum],
    arrivals: Arrivals,
    frames: Frames | None,
    peaks: Peaks | None,
    rng: np.random.Generator,
    *,
    speed_of_sound: float = 343.0,
) -> DirectPaths:
    """Move each microphone that the best minimum has at a mirror image, and pick its arrivals again.

    frames, peaks: those that the arrivals were matched from. A table has neither, and is returned as it is.
    """
    best = minima[0].fit
    if not (peaks and (frames or peaks.speeds is not None) and _can_be_checked(best)):
        return DirectPaths(arrivals, minima)
    rng = rng.spawn(1)[0]
    fit = place_events(replace(best.model, arrivals=arrivals, event_weights=None), best.nodes, rng, best.scale)
    if fit.inliers.any(1).sum() < _FEWEST_EVENTS:
        return DirectPaths(arrivals, minima)
    places = _direct_places(fit, frames, peaks, speed_of_sound, rng)
    arrivals = _picked_again(fit, places, frames, peaks, speed_of_sound)
    if (places != fit.microphones).any():
        minima = merge_minima([_moved(minimum, fit, places, arrivals, rng) for minimum in minima])
    return DirectPaths(arrivals, minima)


def _can_be_checked(fit: Fit) -> bool:
    """Tell whether the sources have places that are sharp enough, and each microphone is free to move by itself."""
    model = fit.model
    is_free = not (model.planar or model.distant or model.has_rigid_devices)
    return is_free and fit.noise < min(0.03 * radius(fit.microphones), SHORTEST_LEAD / 3)


def _direct_places(
    fit: Fit, frames: Frames | None, peaks: Peaks, speed_of_sound: float, rng: np.random.Generator
) -> np.ndarray:
    """Find the places (microphones, 3) that explain the first sound at each microphone."""
    rows = sample_events(fit, times=2)

    def measured(of: Fit) -> Profiles:
        return measure_profiles(of, rows, frames, peaks, speed_of_sound, before=LONGEST_LEAD, after=LONGEST_LEAD)

    sample, raw = fit.on(rows), measured(fit)
    profiles = without_artefacts(raw, sample.inliers if frames else None)
    rngs = rng.spawn(len(fit.nodes))
    places = np.array(in_threads(lambda column: direct_place(sample, profiles, column, rngs[column]), range(len(rngs))))
    # The echoes at two microphones correlate with each other too, which mimics an early sound against that one partner.
    # A true one shows against all of the others, so it must be found again without the partner that shows it most.
    for column in np.flatnonzero((places != fit.microphones).any(1)).tolist() if frames else ():
        others = _without_microphone(fit, strongest_partner(sample, raw, column, places[column]))
        places[column] = direct_place(sample, without_artefacts(measured(others), others.inliers[rows]), column, rng)
    if len(moved := np.flatnonzero((places != fit.microphones).any(1))):
        planes = find_planes(fit, find_echoes(fit, frames, peaks, speed_of_sound))
        for column in moved.tolist():
            heard = _likelihood(sample, profiles, column, planes)
            # A wall is not found while microphones lie behind it, so any plane that may bound the room will do.
            is_wall = partial(Plane.may_bound, sources=sample.sources, microphones=np.delete(places, column, axis=0))
            if not is_mirror_image(heard, fit.microphones[column], places[column], is_wall, rng):
                places[column] = fit.microphones[column]
    return places


def strongest_partner(fit: Fit, profiles: Profiles, column: int, place: np.ndarray) -> int:
    """Find the microphone against which this one's sound at `place` shows most. There it is at the opposite lag."""
    heard, last = fit.inliers[:, column], profiles.levels.shape[2] - 1
    fitted, earlier = ranges(fit.events[heard, :3], np.array([fit.microphones[column], place])).T
    cells = np.clip(np.rint((fitted - earlier) / profiles.step).astype(int) + profiles.zero, 0, last)
    sums = (profiles.levels[heard, :, cells] * fit.inliers[heard]).sum(0)
    sums[column] = -np.inf
    return int(sums.argmax())


def _without_microphone(fit: Fit, column: int) -> Fit:
    """Count none of one microphone's arrivals as inliers, which keeps it out of the sum that stands for the source."""
    return replace(fit, residuals=np.where(np.arange(len(fit.nodes)) == column, np.nan, fit.residuals))


def direct_place(fit: Fit, profiles: Profiles, column: int, rng: np.random.Generator) -> np.ndarray:
    """Find the place (3,) that explains one microphone's first sound. It is the fitted one if none comes earlier."""
    likelihood, place = _likelihood(fit, profiles, column), fit.microphones[column]
    if len(likelihood.starts) < _FEWEST_EVENTS:
        return place
    # An earlier sound may be only another echo, so the search goes on from each place that it finds.
    for _ in range(_MOST_ECHOES):
        if (earlier := find_earlier_place(likelihood, place, rng)) is None:
            break
        place = earlier
    return place


def _likelihood(fit: Fit, profiles: Profiles, column: int, planes: Sequence[Plane] = ()) -> PlaceLikelihood:
    """Build the likelihood of one microphone's place, from the frames in which its fitted place is heard.

    A microphone that moved has two places too, but never at once.
    """
    heard = fit.inliers[:, column] | (profiles.levels[:, column, profiles.zero] > 2)
    sources, levels = fit.events[heard, :3], profiles.levels[heard, column]
    starts = np.linalg.norm(sources - fit.microphones[column], axis=1) - profiles.zero * profiles.step
    images = np.stack([sources, *(plane.mirrored(sources) for plane in planes)], 1)
    # Without planes only the levels are searched, so the ratios are not worth their time.
    return PlaceLikelihood.of(
        images, starts, levels, profiles.step, ratios=None if planes else np.stack([levels, levels])
    )


def _picked_again(fit: Fit, places: np.ndarray, frames: Frames | None, peaks: Peaks, speed_of_sound: float) -> Arrivals:
    """Pick the direct sound at these places (microphones, 3), wherever matching took something else.

    A microphone that goes to another place gets all of its arrivals anew. For the others, an outlier gives way only
    while the direct path is decisively visible, so that a wrong geometry gains no inliers by it.
    """
    arrivals, moved = fit.model.arrivals, (places != fit.microphones).any(1)
    wanted = (moved | (np.isfinite(arrivals.values) & ~fit.inliers)) & fit.inliers.any(1, keepdims=True)
    rows = np.flatnonzero(wanted.any(1))
    expected = fit.model.predicted(np.hstack([places, fit.nodes[:, 3:]]), fit.events)
    picked, ratios = np.full(wanted.shape, np.nan), np.zeros(wanted.shape)
    before = LONGEST_LEAD if moved.any() else _NEAR_LAGS
    batch = _BATCH_PROFILES // len(places) + 1
    for part in (rows[start : start + batch] for start in range(0, len(rows), batch)):
        profiles = measure_profiles(fit, part, frames, peaks, speed_of_sound, before=before, after=_NEAR_LAGS)
        lags = expected[part] - profiles.origins
        picked[part] = profiles.origins + profiles.peak_near(lags, _PICKING_REACH)
        ratios[part] = without_ringing(profiles).ratios_at(lags)
    visible = wanted & is_visible(np.where(wanted, ratios, 0), peaks.times)
    on_time = np.where(np.abs(picked - expected) < INLIER_SIGMAS * fit.noise, picked, np.nan)
    return replace(arrivals, values=np.where(moved, picked, np.where(visible, on_time, arrivals.values)))


def is_visible(ratios: np.ndarray, times: np.ndarray) -> np.ndarray:
    """Mark the frames in which a path is decisively visible, from its log-likelihood ratios (frames, microphones).

    A path stays clear or blocked for a while, so the frames on either side count too, and each side must agree.
    """
    sums = np.vstack([np.zeros(ratios.shape[1]), np.cumsum(ratios, axis=0)])
    earlier = sums[1:] - sums[np.searchsorted(times, times - _STEADY_SECONDS)]
    later = sums[np.searchsorted(times, times + _STEADY_SECONDS, "right")] - sums[:-1]
    return (earlier + later > 2 * DECISIVE) & (np.minimum(earlier, later) > 0)


def _moved(minimum: Minimum, fit: Fit, places: np.ndarray, arrivals: Arrivals, rng: np.random.Generator) -> Minimum:
    """Fit a minimum to the new arrivals, with those of `fit`'s microphones that moved at their new places."""
    moved = (places != fit.microphones).any(1)
    nodes = minimum.fit.nodes.copy()
    nodes[moved, :3] = best_motion(fit.microphones, minimum.microphones)(places[moved])
    model = replace(minimum.fit.model, arrivals=search_events(arrivals), event_weights=None)
    return replace(minimum, fit=refine(settle(model, nodes, rng), 10))
