"""Moving a finished result's microphones into another frame."""

import numpy as np

from ....stages.core import InputError, Motion, principal_frame
from ....stages.room import Plane
from ....stages.wording import describe
from ...inputs import Channel, Input
from ...records import as_point
from ...settings import FrameOptions
from ..result import Result
from .frames import Frame, check_frame, choose_frame, mirrored
from .placing import stand_upright


def in_frame(result: Result, options: FrameOptions, label: str) -> tuple[Result, str]:
    """Put a result's microphones into the frame that the options define. Return that result, and the frame's note.

    It has no sources, surfaces or map, since those would still be in the old frame.
    Raises `InputError`, which begins with `label`, if the frame cannot be made.
    """
    channels = [Channel(m.name, m.file or "", m.channel or k) for k, m in enumerate(result.microphones, 1)]
    source = Input(label, [], channels, len(channels))
    check_frame(options, source)
    points, sources = result.positions, result.source_positions
    if not len(sources):
        directions = [direction.direction for direction in result.directions]
        sources = np.nanmean(points, axis=0) + np.reshape(directions or np.zeros(3), (-1, 3))
    errors = [m.sigma_horizontal or m.sigma or 0 for m in result.microphones if m.position]
    sigma = float(np.sqrt(np.mean(np.square(errors))))
    if options.upright is None:
        frame = choose_frame(points, sources, sigma, options, source, result.one_sided)
    else:
        planes = [Plane(np.array(surface.normal), surface.distance) for surface in result.surfaces]
        as_it_is = Frame(Motion(np.eye(3), np.zeros(3)), "", True, [])
        frame, _ = stand_upright(as_it_is, points, sources, planes, sigma, options, source)
    if frame.findings:
        raise InputError(" ".join([f"{label}: nothing was written.", *map(describe, frame.findings)]))

    motion = frame.motion
    if frame.mirror_ambiguous and not result.mirror_ambiguous:
        motion = _without_reflection(
            motion, points[[source.index_of(name, "frame") for name in options.axes or options.known]]
        )
    rotation, moved = motion.rotation, motion(points).round(12) + 0.0
    microphones = [
        microphone.model_copy(
            update={
                "position": as_point(point),
                "covariance": microphone.covariance
                and tuple(map(as_point, rotation.T @ microphone.covariance @ rotation)),
            }
        )
        for microphone, point in zip(result.microphones, moved)
    ]
    fields = {"microphones": microphones, "mirror_ambiguous": frame.mirror_ambiguous and result.mirror_ambiguous}
    return result.model_copy(
        update={**fields, "sources": [], "directions": [], "surfaces": [], "crs": None}
    ), frame.description


def _without_reflection(motion: Motion, anchors: np.ndarray) -> Motion:
    """Undo a motion's reflection, if it has one, in the plane of the microphones (n, 3) that define the frame."""
    if np.linalg.det(motion.rotation) > 0:
        return motion
    placed = motion(anchors[np.isfinite(anchors[:, 0])])
    if len(placed) < 3:
        return mirrored(motion, np.zeros(3), np.eye(3)[2])
    return mirrored(motion, placed.mean(0), principal_frame(placed).rotation[:, 2])
