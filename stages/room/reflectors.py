"""The room stage: find the surfaces, and let their echoes sharpen the geometry."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..bundle_adjustment import Adjustment, place_events_on_level
from ..core import is_flat, radius
from ..fitting import Fit, fits_poorly, place_events, shift_between, sigmas
from ..range_differences import Peaks
from ..signal_processing import Frames
from ..visibility import Echoes, Plane, find_echoes, find_planes, refitted_planes
from .displacement import late_move
from .error_bars import covariances_with_echoes, share_unproven
from .images import REACHES, echo_hits, planes_of, with_chosen_delays
from .level_walk import room_of_level_walk
from .options import RoomOptions
from .reporting import well_fixed
from .result import Room
from .sharpening import sharpened
from .support import with_echo_support
from .two_way import merged_bands
from .vouching import vouch

_FEWEST_EVENTS = 6
# Echoes are worth their time where the expected error is above this share of the array's radius.
_WORTH_TRYING = 0.003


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
    return Room(planes, room.adjustment)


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
        sharpen = partial(_sharper, echoes=echoes, rng=rng)
        return room_of_level_walk(adjustment, adjustment.level_fit, echoes, sharpen, rng)
    if planes := find_planes(fit, echoes):
        adjustment = with_echo_support(adjustment, hits=echo_hits(fit, echoes, planes))
    if not (options.sharpen and planes and (echoes.later_places.any() or echoes_may_help(adjustment, played=played))):
        move = late_move(fit, echoes, planes, rng) if size > REACHES[0] else None
        return Room(planes, with_echo_support(adjustment, late_move=move))
    return _sharper(adjustment, fit, planes, echoes, rng) or Room([] if played else planes, adjustment)


def _sharper(
    adjustment: Adjustment, start: Fit, first: Sequence[Plane], echoes: Echoes, rng: np.random.Generator
) -> Room | None:
    """Search with echoes from the fit `start` and its planes, `first`. Return None if the echoes prove nothing."""
    echoed, planes, resections, moved = sharpened(start, echoes, first, adjustment.has_delays, rng)
    surfaces = merged_bands(planes)
    vouching = vouch(resections, echoes.recorded.sum(0), len(surfaces))
    if share_unproven(echoed, vouching) == 1:
        return None
    fit = replace(start, model=replace(start.model, planar=False))
    if echoed.model.delays is None and not adjustment.layout_comparison:
        echoed = with_chosen_delays(echoed)
        if (late := echoed.model.delays) is not None:
            fit, blind = (_delayed(each, late[: len(fit.nodes)]) for each in (fit, adjustment.blind_fit))
            adjustment = replace(adjustment, blind_fit=blind, has_delays=True)
    fit = _relocated(fit, echoed.nodes[: len(fit.nodes)], rng)
    adjustment = with_echo_support(adjustment, late_move=late_move(fit, echoes, planes_of(echoed), rng, echoed))
    if adjustment.level_fit is None and start.model.planar and adjustment.allows(shift_between(start, fit)):
        return Room(first, adjustment)  # the echoes bear the plane out

    spreads = np.array([resection.spread for resection in resections])
    covariance = covariances_with_echoes(echoed, spreads, vouching, adjustment, fit, rng)
    sharper = with_echo_support(
        _adopted(adjustment, fit, covariance, rng),
        fit=echoed,
        hits=echo_hits(fit, echoes, planes),
        clear_sides=vouching.clear,
        sides_settled=bool(vouching.clear.all()),
        vouched=vouching.vouched,
        shadowed=vouching.vouched & vouching.lacks_direct,
        missing=vouching.unproven,
        moved=moved & ~vouching.unproven if echoes.later_places.any() else None,
    )
    return Room(refitted_planes(fit, echoes, surfaces), sharper)


def _relocated(fit: Fit, nodes: np.ndarray, rng: np.random.Generator) -> Fit:
    """Locate the fit's events again, for these nodes."""
    if fit.model.level:
        return place_events_on_level(fit.model, nodes, fit.scale, rng)
    return place_events(fit.model, nodes, rng, fit.scale, fit.events)


def _delayed(fit: Fit, patterns: np.ndarray) -> Fit:
    return replace(fit, model=replace(fit.model, delays=patterns))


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


def _adopted(adjustment: Adjustment, fit: Fit, covariance: np.ndarray, rng: np.random.Generator) -> Adjustment:
    """Give the adjustment the microphones and error bars of the fit with images."""
    blind = adjustment.blind_fit
    return replace(
        adjustment,
        fit=fit,
        blind_fit=place_events(replace(blind.model, planar=False), fit.nodes, rng, blind.scale, fit.events),
        local_covariance=covariance,
        rivals=(),
        rejected={} if fit.model.level else adjustment.rejected,
        unmodelled_shift=adjustment.layout_comparison.doubt(fit.microphones) if adjustment.layout_comparison else None,
    )
