"""The microphones that a job is given: reading them, and preparing them to be held fixed in the fit."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ...datasets.audio.files import printable
from ...datasets.positions.files import read_json, read_positions
from ...datasets.positions.record import Positions, as_path
from ...datasets.positions.saved_result import is_result
from ...datasets.tables.columns import ColumnMap
from ...stages.bundle_adjustment import HeldArray
from ...stages.core import InputError, Motion, principal_frame, radius, shaped
from ..front_end import fewest_held
from ..inputs import Input, PathName, matched_rows
from ..results import Result, as_array, load_result, positions_of, sphere_model
from ..settings import Config


@dataclass(frozen=True)
class KnownArray:
    """An array that a job is given.

    label: what messages call it.
    positions: the microphones, with whatever their file says of their errors.
    saved: the result that they come from, if any. It also knows the array's body and its front.
    files: those that it was read from.
    """

    label: str
    positions: Positions
    saved: Result | None = None
    files: Sequence[Path] = ()

    def for_channels(self, source: Input) -> KnownArray:
        """Give each chosen channel of the input its row of the array."""
        rows, _ = matched_rows(source, self.positions, self.label)
        return replace(self, positions=self.positions.select(rows))

    def names_missing_from(self, source: Input) -> list[str]:
        """List the placed microphones that a recording from named recorders has no channel for."""
        if not (source.named and self.positions.names) or len(source.channels) < source.total:
            return []
        rows, _ = matched_rows(source, self.positions, self.label)
        placed = np.flatnonzero(np.isfinite(self.positions.microphones[:, 0]))
        return [self.positions.names[row] for row in placed if row not in rows]


def open_array(
    array: Result | np.ndarray | PathName, columns: ColumnMap | None = None, label: str = "the array's positions"
) -> KnownArray:
    """Open a result, the path of one or of a table, or positions (microphones, 3) in metres.

    label: what messages call it, unless it is a file.
    """
    if not isinstance(array, str | os.PathLike):
        return KnownArray(label, given_positions(array, label), array if isinstance(array, Result) else None)
    path = Path(array)
    label, files = printable(str(path)), [path, path / "result.json"]
    if path.is_dir() or (path.suffix.lower() == ".json" and is_result(read_json(path))):
        result = load_result(path)
        return KnownArray(label, positions_of(result, label), result, files)
    return KnownArray(label, read_positions(path, columns), files=files)


def given_positions(given: Result | ArrayLike, label: str) -> Positions:
    """Take the microphones of a result, with its errors and its path, or positions (microphones, 3) in metres."""
    if isinstance(given, Result):
        path = [(source.time, *source.position) for source in given.sources if source.time is not None]
        return replace(positions_of(given, label), source_path=as_path(path))
    try:
        points = shaped(given, label, ("microphones", 3))
    except (TypeError, ValueError) as error:
        raise InputError(f"{error}. Give a result, a file's path, or x, y and z in metres.") from error
    return Positions(np.where(np.isfinite(points), points, np.nan))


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
    if np.isfinite(points).all(1).sum() < (fewest := fewest_held(source)):
        raise InputError(f"{array.label}: locating needs the positions of at least {fewest} microphones. Give more.")
    frame = principal_frame(points)
    outdoors = config.is_outdoors(radius(points))
    # On a map z points up, wherever the loudspeaker stood.
    is_mapped = outdoors and bool(array.positions.crs or (saved and saved.layout))
    if _source_side(frame, None if is_mapped else saved) < 0:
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
    count = len(given.microphones)
    covariances = np.zeros((count, 3, 3)) if given.covariances is None else np.nan_to_num(given.covariances)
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
