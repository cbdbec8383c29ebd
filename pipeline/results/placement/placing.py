"""The steps from an adjusted geometry to the positions that a user gets: scale, frame, and then the layout."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ....stages.bundle_adjustment import Adjustment, Ground, LayoutComparison, unused_layout
from ....stages.core import Finding
from ....stages.fitting import sigmas
from ....stages.room import Plane
from ...front_end import ChannelSet
from ...inputs import Input
from ...messages import layout_note
from ...records import LayoutCheck, Surface
from ...settings import Config, FrameOptions
from .corner import corner_frame
from .frames import Frame, choose_frame, clockwise_frame, layout_frame, upright_frame
from .from_layout import layout_heights, use_layout_heights, use_layout_positions
from .layout_check import check_layout
from .scale import Scale, choose_scale, layout_factor
from .surfaces import find_floor, surface_records


@dataclass(frozen=True)
class Placement:
    """A geometry at its true size, in the user's frame.

    points, covariance: (live, 3) and (live, 3, 3), of the microphones.
    ground: the plane of a flat problem.
    sigma: the microphones' RMS error in metres; its horizontal part, if there is a ground.
    in_layout_frame: whether the frame is that of a layout which agrees with the sound.
    has_layout_heights: whether that layout gave the heights.
    at_layout_position: (live,) true for the microphones whose whole position it gave.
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
    in_layout_frame: bool
    has_layout_heights: bool
    at_layout_position: np.ndarray


def place(
    adjustment: Adjustment,
    sources: np.ndarray,
    planes: Sequence[Plane],
    channels: ChannelSet,
    config: Config,
    outdoors: bool,
) -> Placement:
    """Scale an adjusted geometry, move it into the user's frame, and fill in from the layout what the sound left open.

    sources, planes: the source's positions (n, 3) and the room's surfaces, in the adjustment's frame.
    """
    ground = adjustment.ground
    scale = _scale(adjustment, channels, config, outdoors)
    points, sources = scale.factor * adjustment.microphones, scale.factor * sources
    planes = [replace(plane, distance=scale.factor * plane.distance) for plane in planes]
    covariance = _scaled_covariance(adjustment, scale)
    sigma = float(np.sqrt(np.mean(sigmas(ground.horizontal(covariance) if ground else covariance) ** 2)))

    comparison = _layout_comparison(adjustment, channels)
    one_sided = adjustment.fit.model.is_one_sided
    by_channel = channels.by_channel(points)
    if comparison and not (config.frame.axes or config.frame.known):
        frame = layout_frame(points, sources, comparison, config.frame, one_sided)
        in_layout_frame = bool(comparison.agrees)
    else:
        frame = choose_frame(by_channel, sources, sigma, config.frame, channels.input, one_sided)
        in_layout_frame = False
    frame, floor = stand_upright(frame, by_channel, sources, planes, sigma, config.frame, channels.input)
    in_layout_frame = in_layout_frame and floor is None
    rotation = frame.motion.rotation
    points, covariance = frame.motion(points), rotation.T @ covariance @ rotation

    heights = layout_heights(adjustment, channels) if in_layout_frame else None
    at_layout_position = adjustment.unimproved & in_layout_frame
    notes = [scale.note, *frame.notes(config.frame)]
    check = None
    if comparison:
        if heights is not None:
            points, covariance = use_layout_heights(points, covariance, heights, comparison)
        if at_layout_position.any():
            points, covariance = use_layout_positions(points, covariance, at_layout_position, comparison)
        check = check_layout(comparison, points, covariance, channels.live, channels.input)
        notes.append(layout_note(check))
    return Placement(
        scale=scale,
        frame=frame,
        points=points,
        covariance=covariance,
        ground=Ground(ground.up @ rotation) if ground else None,
        sigma=sigma,
        surfaces=surface_records(planes, frame.motion, floor, sigma),
        layout=check,
        notes=notes,
        in_layout_frame=in_layout_frame,
        has_layout_heights=heights is not None,
        at_layout_position=at_layout_position,
    )


def _scale(adjustment: Adjustment, channels: ChannelSet, config: Config, outdoors: bool) -> Scale:
    """Choose the scale from the microphones that stayed in place."""
    points, comparison, ground = adjustment.microphones, adjustment.layout_comparison, adjustment.ground
    errors = sigmas(ground.horizontal(adjustment.covariance)) if ground else adjustment.sigmas
    layout = None
    # Sound bends round a small array's body, which makes it seem larger than it is drawn.
    if comparison and comparison.agrees and not adjustment.fit.model.distant:
        layout = layout_factor(comparison, points, errors)
    unmoved = channels.by_channel(points)
    unmoved[[channel for channel, _ in channels.moves]] = np.nan
    taped = adjustment.distance_prior is not None
    return choose_scale(
        unmoved,
        channels.by_channel(errors),
        config,
        channels.input,
        taped=taped,
        layout=layout,
        outdoors=outdoors,
        bias_error=adjustment.scale_doubt,
    )


def _scaled_covariance(adjustment: Adjustment, scale: Scale) -> np.ndarray:
    """Scale the microphones' covariances (live, 3, 3), and add the scale's own error if it was measured."""
    covariance = scale.factor**2 * adjustment.covariance[:, :3, :3]
    if not scale.measured:
        return covariance
    shifts = (adjustment.microphones - adjustment.microphones.mean(0)) * scale.sigma
    return covariance + shifts[:, :, None] * shifts[:, None, :]


def _layout_comparison(adjustment: Adjustment, channels: ChannelSet) -> LayoutComparison | None:
    """Get the comparison with the layout. One that was not trusted as a prior is compared only now."""
    source = channels.input
    if source.layout and not source.layout_prior:
        layout = source.layout.rows(channels.live)
        if np.isfinite(layout.points).all(1).sum() >= 3:
            return unused_layout(layout, adjustment.microphones)
    return adjustment.layout_comparison


def stand_upright(
    frame: Frame,
    points: np.ndarray,
    sources: np.ndarray,
    planes: Sequence[Plane],
    sigma: float,
    options: FrameOptions,
    source: Input,
) -> tuple[Frame, Plane | None]:
    """Apply --upright, --clockwise and --corner to a frame of the points (channels, 3). Return it, and any floor."""
    if options.upright is None:
        return frame, None
    floor = find_floor(points, sources, planes, source.index_of(options.upright, "upright"))
    if floor is None:
        return replace(frame, findings=[*frame.findings, Finding("no_floor", remedies=("name_highest",))]), None
    frame = upright_frame(frame, points, floor, planes)
    if options.clockwise:
        chosen = [source.index_of(name, "clockwise") for name in options.clockwise]
        frame = clockwise_frame(frame, points, chosen, sigma)
    if options.corner is not None:
        # A stray source may lie beyond the walls, so the farthest tenth does not count.
        away = np.linalg.norm(sources - np.nanmean(points, axis=0), axis=1)
        inside = np.vstack([points, sources[away <= np.quantile(away, 0.9)]])
        frame = corner_frame(frame, points[source.index_of(options.corner, "corner")], inside, planes)
    return frame, floor
