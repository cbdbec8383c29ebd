"""Preparing a known array to be held fixed, for `locate`."""

import numpy as np

from ...stages.bundle_adjustment import HeldArray
from ...stages.core import InputError, Motion, principal_frame, radius
from ..front_end import fewest_held
from ..inputs import Input
from ..results import Result, as_array, sphere_model
from ..settings import Config
from .given_array import KnownArray


def with_array_speed(config: Config, array: KnownArray) -> Config:
    """Use the speed of sound of the array's calibration, unless the user gave one."""
    speed = _inherited_speed(array, config)
    return config.model_copy(update={"speed_of_sound": speed}) if speed else config


def hold_array(array: KnownArray, source: Input, config: Config) -> tuple[HeldArray, Motion]:
    """Put the array into the axes of the fit. Returns it, and the motion from its own frame to those axes.

    array: with a row for each input channel.
    config: as the user gave it, before `with_array_speed`.
    """
    points, saved = array.positions.microphones, array.saved
    if len(points) < (fewest := fewest_held(source)):
        raise InputError(
            f"{source.label}: it has only {len(points)} of the microphones "
            f"({', '.join(channel.name for channel in source.channels)}), and locating needs {fewest}. Give more."
        )
    if np.isfinite(points).all(1).sum() < fewest:
        raise InputError(f"{array.label}: locating needs the positions of at least {fewest} microphones. Give more.")
    frame = principal_frame(points)
    outdoors = config.is_outdoors(radius(points))
    # Outdoors, sources are above the ground, wherever the loudspeaker stood.
    if _source_side(frame, None if outdoors and array.knows_up else saved) < 0:
        frame = Motion(frame.rotation * [1, 1, -1], frame.shift * [1, 1, -1])
    held = HeldArray(
        positions=frame(points),
        covariances=frame.rotation.T @ _covariances(array, source, config) @ frame.rotation,
        planar=bool(np.nanstd(frame(points)[:, 2]) < 1e-3 * radius(points)),
        front=np.array([0.0, 0.0, 1.0]) if saved and saved.one_sided else None,
        sphere=sphere_model(frame, saved.sphere if saved else None),
        outdoors=outdoors,
    )
    return held, frame


def _inherited_speed(array: KnownArray, config: Config) -> float | None:
    doubts = array.positions.doubts
    return doubts.speed_of_sound if doubts and not config.speed_is_given else None


def _covariances(array: KnownArray, source: Input, config: Config) -> np.ndarray:
    """Compute the microphones' covariances (channels, 3, 3), in square metres."""
    given = array.positions
    covariances = given.covariances_or_zeros
    # With the calibration's own speed, its error of scale only enlarges everything. With another, it displaces the
    # microphones against the sound.
    if given.doubts and source.timed and not _inherited_speed(array, config):
        return covariances + (given.doubts.scale_sigma * radius(given.microphones)) ** 2 / 3 * np.eye(3)
    return covariances


def _source_side(frame: Motion, saved: Result | None) -> float:
    """Return a positive number if the saved sources are at z > 0 in this frame, or without any, if its z points up."""
    if not (saved and (saved.sources or saved.directions)):
        return float(frame.rotation[2, 2])
    directions = as_array([source.direction for source in saved.directions]) @ frame.rotation
    height = float(np.median(np.append(frame(saved.source_positions)[:, 2], directions[:, 2])))
    return round(height, 9) or float(frame.rotation[2, 2])  # those of a 2-D result have no side
