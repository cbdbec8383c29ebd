"""The room stage: find the surfaces, and let their echoes sharpen the geometry."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..bundle_adjustment import Adjustment, on_level
from ..core import aligned_error, radius
from ..fitting import (
    REFUTED,
    Fit,
    covariances,
    fits_poorly,
    place_events,
    refutes,
    settle,
    shift_between,
    sigmas,
    widened,
)
from ..range_differences import Peaks
from ..signal_processing import Frames
from .echoes import Echoes, find_echoes
from .images import planes_of, with_images
from .options import RoomOptions
from .planes import Plane, find_planes, refitted_planes
from .sides import heights_from_echoes, sharpest_heights

_FEWEST_EVENTS = 6
# Echoes are tried where the expected error is above this share of the array's radius, and kept if they cut it to this.
_WORTH_TRYING, _WORTH_KEEPING = 0.003, 0.8
_MOST_NODES = 72
# Metres within which an echo fits; the share of frames in which a chance peak would, and in which a plain echo does.
_CLOSE, _BY_CHANCE, _PLAINLY = 0.012, 0.08, 0.3
# A microphone's share of fitting echoes, over the typical microphone's.
_BARELY_HEARD, _WELL_HEARD = 0.35, 0.6
# A rigid device's microphones hear the same false peaks. So this share of their echoes must fit, and this share of the
# correction may still be lacking.
_FOR_DEVICES = (0.45, 0.3)
# Heights have settled once another round would change none by this many metres.
_MOST_ROUNDS, _SETTLED = 3, 0.04


@dataclass(frozen=True)
class Room:
    """planes: in the frame of `adjustment`, which is the given one unless echoes improved it."""

    planes: Sequence[Plane]
    adjustment: Adjustment


def hear_room(
    adjustment: Adjustment,
    frames: Frames | None,
    peaks: Peaks | None,
    rng: np.random.Generator,
    options: RoomOptions,
    *,
    speed_of_sound: float,
) -> Room:
    """A table has no echoes. A small array hears each echo alike at all its microphones, which hides it."""
    fit = adjustment.fit
    if not (options.surfaces and frames and peaks) or fit.model.distant or len(fit.sources) < _FEWEST_EVENTS:
        return Room([], adjustment)
    if not fit.noise < 0.03 * radius(fit.microphones):
        return Room([], adjustment)
    echoes = find_echoes(fit, frames, peaks, speed_of_sound)
    if adjustment.level:
        if not (settled := _settled_level(adjustment, adjustment.level, echoes, rng)):
            return Room([], adjustment)  # with a microphone on the wrong side, surfaces would be guesses
        return Room(find_planes(settled.fit, echoes), settled)
    planes, sigma = find_planes(fit, echoes), _rms(adjustment.near_covariance)
    used = planes[: _MOST_NODES // len(fit.nodes) - 1][:4]
    in_doubt = (
        bool(adjustment.rivals)
        or fits_poorly(adjustment.blind).any()
        or sigma > _WORTH_TRYING * radius(fit.microphones)
    )
    if options.sharpen and len(used) > 1 and not fit.model.planar and in_doubt:
        echoed = with_images(fit, echoes, used, _delays_in_doubt(adjustment))
        tested = _tested_by(echoed, adjustment, rng)
        if tested.unechoed is not None:
            return Room([], tested)
        return Room(planes if tested.fit is fit else refitted_planes(tested.fit, echoes, planes), tested)
    return Room(planes, adjustment)


def _tested_by(echoed: Fit, adjustment: Adjustment, rng: np.random.Generator) -> Adjustment:
    """The adjustment, sharpened by the fit with images; or with the doubt that this casts on it."""
    fit, heard, sigma = adjustment.fit, _heard(echoed), _rms(adjustment.near_covariance)
    if not _borne_out(echoed, heard):
        deaf = heard <= _BARELY_HEARD * np.median(heard)
        return replace(adjustment, unechoed=deaf) if deaf.any() and np.median(heard) > _PLAINLY else adjustment
    least, left_over = _FOR_DEVICES if fit.model.has_rigid_devices else (0.0, 0.0)
    if heard.min() < least:
        return adjustment
    sharper = _adopted(adjustment, fit, echoed, rng)
    # A microphone that hears few of its echoes may have been drawn to chance peaks, and is known no better.
    unproven, shift = heard < _WELL_HEARD * np.median(heard), shift_between(fit, sharper.fit)
    covariance = np.where(unproven[:, None, None], adjustment.near_covariance, sharper.local_covariance)
    covariance = widened(covariance, left_over * shift)
    if (moved := aligned_error(sharper.microphones, fit.microphones)) > max(2 * sigma, _CLOSE):
        # Direct sound was further off than it claimed, or the echoes are misread.
        if unproven.any() or np.median(heard) < _PLAINLY:
            return replace(adjustment, local_covariance=widened(adjustment.local_covariance, shift))
    elif moved > 3 * sigma or (_rms(covariance) > _WORTH_KEEPING * sigma and not adjustment.rivals):
        return adjustment
    return replace(sharper, local_covariance=covariance)


def _rms(covariance: np.ndarray) -> float:
    return float(np.sqrt(np.mean(sigmas(covariance) ** 2)))


def _settled_level(adjustment: Adjustment, level: Fit, echoes: Echoes, rng: np.random.Generator) -> Adjustment | None:
    fit = _relocated(
        replace(adjustment.fit, model=replace(adjustment.fit.model, planar=False, level=level.model.level)),
        level.nodes,
        rng,
    )
    if not (found := heights_from_echoes(level, np.nan_to_num(fit.events[echoes.rows, :3]), echoes)):
        return None
    nodes, (heights, planes), count = level.nodes, found, len(level.nodes)
    for _ in range(_MOST_ROUNDS):
        fit = _relocated(fit, np.column_stack([nodes[:, :2], heights, nodes[:, 3:]]), rng)
        echoed = with_images(fit, echoes, planes, _delays_in_doubt(adjustment))
        nodes, planes = echoed.nodes[:count], planes_of(echoed)
        if (sharper := sharpest_heights(echoed, echoes, planes)) is None:
            return None
        if np.abs((heights := sharper) - nodes[:, 2]).max() < _SETTLED:
            break
    else:
        return None
    settled = _adopted(adjustment, fit, echoed, rng)
    if not _borne_out(echoed, _heard(echoed)) or refutes(adjustment.fit, settled.fit, 0, REFUTED):
        return None
    return replace(settled, rivals=(), rejected={}, level=level, echoed=True)


def _heard(echoed: Fit) -> np.ndarray:
    """(microphones,) the share of echoes that lie where they should, far more closely than they were looked for."""
    count = len(echoed.nodes) - echoed.model.images
    return (np.abs(echoed.residuals[:, count:]) < _CLOSE).reshape(len(echoed.events), -1, count).mean((0, 1))


def _borne_out(echoed: Fit, heard: np.ndarray) -> bool:
    return bool(echoed.noise < _CLOSE and heard.min() > max(_BARELY_HEARD * np.median(heard), _BY_CHANCE))


def _delays_in_doubt(adjustment: Adjustment) -> bool:
    doubt = 0.0 if adjustment.doubt is None else (adjustment.doubt**2).sum()
    return adjustment.late is not None or (
        not adjustment.comparison and bool(doubt > 0.5 * (sigmas(adjustment.local_covariance) ** 2).sum())
    )


def _grouped(delays: np.ndarray) -> np.ndarray:
    """The delays, with those that hardly differ made equal."""
    order = np.argsort(delays)
    groups = np.cumsum(np.diff(delays[order], prepend=-np.inf) > _CLOSE / 3)[np.argsort(order)] - 1
    return (np.bincount(groups, delays) / np.bincount(groups))[groups]


def _relocated(fit: Fit, nodes: np.ndarray, rng: np.random.Generator) -> Fit:
    """The fit's events, for these nodes."""
    if fit.model.level:
        return on_level(fit.model, nodes, fit.scale, rng)
    return place_events(fit.model, nodes, rng, fit.scale, fit.events)


def _adopted(adjustment: Adjustment, fit: Fit, echoed: Fit, rng: np.random.Generator) -> Adjustment:
    """The adjustment, with the microphones and error bars of the fit that has images."""
    count, blind = len(fit.nodes), adjustment.blind
    nodes = echoed.nodes[:count]
    fit = _relocated(fit, nodes, rng)
    rivals = [own for own in adjustment.rivals if _survives(shift_between(fit, own), echoed, rng)]
    blind = place_events(replace(blind.model, planar=fit.model.planar), nodes, rng, blind.scale, fit.events)
    return replace(
        adjustment,
        fit=fit,
        blind=blind,
        local_covariance=covariances(echoed, rng)[:count],
        doubt=adjustment.comparison.doubt(fit.microphones) if adjustment.comparison else None,
        rivals=rivals,
        late=None if adjustment.late is None else _grouped(nodes[:, 3]),
    )


def _survives(shift: np.ndarray, echoed: Fit, rng: np.random.Generator) -> bool:
    """Whether a rival (microphones, 3) away is near enough to hear such echoes, and is not drawn back by them."""
    if np.abs(shift).max() >= 4 * _CLOSE:
        return False
    nodes = echoed.nodes.copy()
    nodes[: len(shift), :3] += shift
    drawn = settle(echoed.model, nodes, rng)
    return aligned_error(drawn.microphones[: len(shift)], echoed.microphones[: len(shift)]) > _CLOSE / 4
