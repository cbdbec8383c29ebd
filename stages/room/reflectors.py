"""The room stage: find the surfaces, and let their echoes sharpen the geometry."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..bundle_adjustment import Adjustment
from ..core import is_flat, radius
from ..fitting import Fit, covariances, fits_poorly, place_events, shift_between, sigmas, widen_covariances
from ..range_differences import Peaks
from ..signal_processing import Frames
from .displacement import late_move
from .echoes import Echoes, find_echoes
from .images import CLOSE, REACHES, echo_hits, fitting_echoes, planes_of, with_chosen_delays
from .level_walk import room_of_level_walk
from .options import RoomOptions
from .planes import Plane, find_planes, refitted_planes
from .reporting import well_fixed
from .result import Room
from .shadows import BARELY, borne_out, unfixed, unsupported, unsupported_heights
from .sharpening import relocated, sharpened
from .support import with_echo_support

_FEWEST_EVENTS = 6
# Echoes are worth their time where the expected error is above this share of the array's radius.
_WORTH_TRYING = 0.003
# The share of frames in which a chance peak would pass for an echo.
_BY_CHANCE = 0.08
# The share of the echoes' correction that rigid devices may still lack.
_LEFT_OVER = 0.3
# The lead by which a microphone's place must beat its mirror image.
_CLEAR_LEAD = 0.1
# The vertical part of the normal of a floor or a ceiling.
_HORIZONTAL = 0.9


def estimate_reflectors(
    adjustment: Adjustment,
    frames: Frames | None,
    peaks: Peaks | None,
    rng: np.random.Generator,
    options: RoomOptions | None = None,
    *,
    speed_of_sound: float = 343.0,
) -> Room:
    """Find walls, floor and ceiling from first-order image sources, and let their echoes sharpen the adjustment.

    None are found for a table, which has no echoes, or for a 2-D problem, which has no place for a floor. Nor are they
    for a small flat array or one that hears plane waves, which hears each echo alike at all its microphones.
    """
    room = _with_echoes(adjustment, frames, peaks, rng, options or RoomOptions(), speed_of_sound)
    sigma = float(np.sqrt(np.mean(room.adjustment.sigmas**2)))
    planes = well_fixed(room.planes, room.adjustment.microphones, sigma)
    return Room(planes, _reaching_mirror_images(room.adjustment, planes))


def _reaching_mirror_images(adjustment: Adjustment, planes: Sequence[Plane]) -> Adjustment:
    """Widen the error of each microphone that lies behind a surface, so that it reaches its mirror image in front.

    It may have been fitted to that surface's echo. Or the surface is a cupboard's front, and it stands beside that.
    """
    covariance, behind = adjustment.local_covariance, np.zeros(len(adjustment.microphones), bool)
    for plane in planes:
        heights = plane.heights(adjustment.microphones)
        is_behind = heights < -np.hypot(plane.sigma, adjustment.sigmas)
        # Either place is right half of the time.
        covariance = widen_covariances(covariance, np.sqrt(0.5) * np.outer(2 * heights * is_behind, plane.normal))
        behind |= is_behind
    return with_echo_support(replace(adjustment, local_covariance=covariance), behind=behind)


def _with_echoes(
    adjustment: Adjustment,
    frames: Frames | None,
    peaks: Peaks | None,
    rng: np.random.Generator,
    options: RoomOptions,
    speed_of_sound: float,
) -> Room:
    fit = adjustment.fit
    audible = (frames or (peaks and peaks.speeds is not None)) and not fit.model.arrivals.flat
    if not (options.surfaces and peaks and audible) or fit.model.distant or len(fit.sources) < _FEWEST_EVENTS:
        return Room([], adjustment)
    # A small flat array knows neither the side nor the range of a source well enough to place a wall.
    size = radius(fit.microphones)
    if not fit.noise < 0.03 * size or (size < REACHES[0] and is_flat(fit.microphones)):
        return Room([], adjustment)
    echoes, played = find_echoes(fit, frames, peaks, speed_of_sound), not frames
    if adjustment.level_fit:
        sharpen = partial(_sharper, echoes=echoes, played=played, rng=rng)
        return room_of_level_walk(adjustment, adjustment.level_fit, echoes, sharpen, rng)
    if planes := find_planes(fit, echoes):
        adjustment = with_echo_support(adjustment, hits=echo_hits(fit, echoes, planes))
    if not (options.sharpen and planes and echoes_may_help(adjustment, played=played)):
        move = late_move(fit, echoes, planes, rng) if size > REACHES[0] else None
        return Room(planes, with_echo_support(adjustment, late_move=move))
    return _sharper(adjustment, fit, planes, echoes, played, rng) or Room([] if played else planes, adjustment)


def _sharper(
    adjustment: Adjustment, start: Fit, first: Sequence[Plane], echoes: Echoes, played: bool, rng: np.random.Generator
) -> Room | None:
    """Search with echoes from the fit `start` and its planes, `first`. Return None if the echoes prove nothing."""
    level = adjustment.level_fit is not None
    fit, echoed, planes, leads, doubt = sharpened(start, echoes, first, adjustment.has_delays, rng, sides_open=level)
    if echoed.model.delays is None and not adjustment.layout_comparison:
        echoed = with_chosen_delays(echoed)
        if (late := echoed.model.delays) is not None:
            fit, blind = (_delayed(each, late[: len(fit.nodes)]) for each in (fit, adjustment.blind_fit))
            adjustment = replace(adjustment, blind_fit=blind, has_delays=True)
    fit = relocated(fit, echoed.nodes[: len(fit.nodes)], rng)
    shares = fitting_echoes(echoed).mean((0, 1)) / echoes.spans
    covariance = covariances(echoed, rng)[: len(fit.nodes)]
    if fit_by_chance(echoed.noise, shares, played=played) or only_follow(covariance, fit.model.has_rigid_devices):
        return None
    adjustment = with_echo_support(adjustment, late_move=late_move(fit, echoes, planes_of(echoed), rng, echoed))
    if not level and start.model.planar and adjustment.allows(shift_between(start, fit)):
        return Room(first, adjustment)  # the echoes bear the plane out
    if fit.model.has_rigid_devices:
        # A device's microphones hear the same false peaks, so they do not bear each other out.
        doubt = doubt + _LEFT_OVER * shift_between(fit, adjustment.fit)
    sharper = _adopted(adjustment, fit, echoed, echoes, widen_covariances(covariance, doubt), rng)
    sharper = with_echo_support(sharper, hits=echo_hits(fit, echoes, planes), clear_sides=leads > _CLEAR_LEAD)
    unproven = shares < max(BARELY * np.median(shares), _BY_CHANCE)
    unproven |= unfixed(fit.on(echoes.rows), len(planes), echoes.spans)
    if unproven.any():
        return Room([], with_echo_support(sharper, missing=unproven))
    return Room(
        refitted_planes(fit, echoes, planes), with_echo_support(sharper, sides_settled=bool(leads.min() > _CLEAR_LEAD))
    )


def _delayed(fit: Fit, patterns: np.ndarray) -> Fit:
    return replace(fit, model=replace(fit.model, delays=patterns))


def fit_by_chance(noise: float, shares: np.ndarray, *, played: bool) -> bool:
    """Tell whether echoes fit no better than a wrong geometry's would.

    shares: (microphones,) the share of each one's echoes that fit.
    played: whether the sound was played. So many echoes then show that some lie near any prediction, and the limit on
        the noise is halved.
    """
    return bool(noise > CLOSE / (1 + played) or np.median(shares) < 2 * _BY_CHANCE)


def only_follow(covariance: np.ndarray, rigid_devices: bool) -> bool:
    """Tell whether the fit with echoes is looser than the window in which they were picked.

    Then it was the geometry that chose the peaks, and they cannot vouch for it. Rigid devices are always that loose,
    and keep a part of the correction in their error bars instead.
    """
    return _rms_error(covariance) > CLOSE and not rigid_devices


def _rms_error(covariance: np.ndarray) -> float:
    return float(np.sqrt(np.mean(sigmas(covariance) ** 2)))


def echoes_may_help(adjustment: Adjustment, *, played: bool = False) -> bool:
    """Tell whether echoes should join the fit.

    They should where direct sound leaves doubt, or with a played sound, whose distances take in every detour. They
    should not for an array within the reach of one false peak, which hears it at all its microphones.
    """
    size = radius(adjustment.microphones)
    rough = _rms_error(adjustment.near_covariance) > _WORTH_TRYING * size
    in_doubt = played or rough or adjustment.rivals or fits_poorly(adjustment.blind_fit).any()
    return bool(in_doubt and size > REACHES[0] and not adjustment.given_planar)


def _adopted(
    adjustment: Adjustment, fit: Fit, echoed: Fit, echoes: Echoes, covariance: np.ndarray, rng: np.random.Generator
) -> Adjustment:
    """Give the adjustment the microphones and error bars of the fit with images."""
    blind, count = adjustment.blind_fit, len(fit.nodes)
    fitting, direct = fitting_echoes(echoed), (np.abs(fit.residuals[fit.inliers.any(1)]) < CLOSE).mean(0)
    vouched, direct = borne_out(fitting, echoes.recorded), direct / echoes.spans
    by_echoes = vouched & np.isnan(echoed.model.arrivals.values[:, :count]).all(0)
    direct, shares = np.where(by_echoes, np.median(direct), direct), fitting.mean(0) / echoes.spans
    loose = unsupported(direct, shares.mean(0), fit.model.has_rigid_devices)
    covariance[:, :3, :3] += loose[:, None, None] ** 2 * np.eye(3) / 3
    if fit.model.level and any(across := [abs(plane.normal[2]) > _HORIZONTAL for plane in planes_of(echoed)]):
        covariance[:, 2, 2] += unsupported_heights(direct, shares[across].mean(0), fit.microphones[:, 2]) ** 2
    adopted = replace(
        adjustment,
        fit=fit,
        blind_fit=place_events(replace(blind.model, planar=False), fit.nodes, rng, blind.scale, fit.events),
        local_covariance=covariance,
        rivals=(),
        rejected={} if fit.model.level else adjustment.rejected,
        unmodelled_shift=adjustment.layout_comparison.doubt(fit.microphones) if adjustment.layout_comparison else None,
    )
    return with_echo_support(adopted, fit=echoed, confirm_all=bool(vouched.all()), shadowed=by_echoes)
