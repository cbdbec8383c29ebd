"""An adjusted geometry, brought to its true size and into the user's frame."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...stages.bundle_adjustment import Adjustment, Ground, unused_layout
from ...stages.core import Finding
from ...stages.fitting import sigmas
from ...stages.room import Plane
from ..front_end import ChannelSet
from ..settings import Config
from .frames_of_reference import Frame, choose_frame, layout_frame, turned_clockwise
from .kept_places import at_drawn_places
from .layout_check import check_layout
from .outdoors import at_map_heights, map_heights
from .records import LayoutCheck, Surface
from .scale import Scale, choose_scale, layout_factor
from .surfaces import as_surfaces, stood_upright


@dataclass(frozen=True)
class Placed:
    """points (live, 3), covariance (live, 3, 3) and ground: in the frame. sigma: their RMS error, along any ground.

    on_layout: whether the frame is that of a layout which the sound bears out. mapped: whether that gave the heights.
    kept: (live,) true for those that it placed outright.
    """

    scale: Scale
    frame: Frame
    points: np.ndarray
    covariance: np.ndarray
    ground: Ground | None
    sigma: float
    surfaces: list[Surface]
    layout: LayoutCheck | None
    notes: list[str | Finding]
    on_layout: bool
    mapped: bool
    kept: np.ndarray


def place(
    adjustment: Adjustment,
    sources: np.ndarray,
    planes: Sequence[Plane],
    channels: ChannelSet,
    config: Config,
    outdoors: bool,
) -> Placed:
    """sources (n, 3) and planes: in the adjustment's frame."""
    source, comparison, ground = channels.input, adjustment.layout_comparison, adjustment.ground
    if source.layout and not source.layout_prior:
        layout_rows = source.layout.rows(channels.live)
        if np.isfinite(layout_rows.points).all(1).sum() >= 3:
            comparison = unused_layout(layout_rows, adjustment.microphones)
    scale = _scale(adjustment, channels, config, outdoors)
    points, sources = scale.factor * adjustment.microphones, scale.factor * sources
    spokes = (adjustment.microphones - adjustment.microphones.mean(0)) * scale.sigma * scale.measured
    covariance = scale.factor**2 * adjustment.covariance[:, :3, :3] + spokes[:, :, None] * spokes[:, None, :]
    sigma = float(np.sqrt(np.mean(sigmas(ground.horizontal(covariance) if ground else covariance) ** 2)))
    one_sided = adjustment.fit.model.is_one_sided
    drawn = None if config.frame.axes or config.frame.known else comparison
    if drawn:
        frame = layout_frame(points, sources, drawn, config.frame, one_sided)
    else:
        frame = choose_frame(channels.by_channel(points), sources, sigma, config.frame, source, one_sided)
    planes, floor = [replace(plane, distance=scale.factor * plane.distance) for plane in planes], None
    if config.frame.upright is not None:
        highest = source.index_of(config.frame.upright, "upright")
        frame, floor = stood_upright(frame, channels.by_channel(points), sources, planes, highest)
    if floor and config.frame.clockwise:
        chosen = [source.index_of(name, "clockwise") for name in config.frame.clockwise]
        frame = turned_clockwise(frame, channels.by_channel(points), chosen, sigma)
    turn, on_layout = frame.motion.rotation, bool(drawn and drawn.agrees and not floor)
    points, covariance = frame.motion(points), turn.T @ covariance @ turn
    heights = map_heights(adjustment, channels) if on_layout else None
    if drawn and heights is not None:
        points, covariance = at_map_heights(points, covariance, heights, drawn)
    if (kept := adjustment.unimproved & on_layout).any() and drawn:
        points, covariance = at_drawn_places(points, covariance, kept, drawn)
    layout, notes = None, [scale.note, *frame.notes(config.frame)]
    if comparison:
        layout, note = check_layout(comparison, points, covariance, channels.live, source)
        notes.append(note)
    surfaces, ground = as_surfaces(planes, frame.motion, floor, sigma), ground and Ground(ground.up @ turn)
    return Placed(
        scale, frame, points, covariance, ground, sigma, surfaces, layout, notes, on_layout, heights is not None, kept
    )


def _scale(adjustment: Adjustment, channels: ChannelSet, config: Config, outdoors: bool) -> Scale:
    points, comparison, ground = adjustment.microphones, adjustment.layout_comparison, adjustment.ground
    errors = sigmas(ground.horizontal(adjustment.covariance)) if ground else adjustment.sigmas
    # Sound bends round a small array's body, which makes it seem larger than it is drawn.
    sized = comparison if comparison and comparison.agrees and not adjustment.fit.model.distant else None
    steady = channels.by_channel(points)
    steady[[channel for channel, _ in channels.moves]] = np.nan
    return choose_scale(
        steady,
        channels.by_channel(errors),
        config,
        channels.input,
        taped=adjustment.distance_prior is not None,
        drawn=layout_factor(sized, points, errors) if sized else None,
        outdoors=outdoors,
    )
