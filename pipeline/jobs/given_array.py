"""The microphones that a job is given, from a result, a file or an array."""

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
from ...datasets.positions.saved_result import is_result, result_file
from ...datasets.tables.columns import ColumnMap
from ...stages.core import InputError, shaped
from ..inputs import Input, PathName, matched_rows
from ..results import Result, load_result, positions_of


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

    @property
    def knows_up(self) -> bool:
        """Whether its z can be taken to point up. A calibration's does only if the user gave it a frame."""
        return not self.saved or bool(self.saved.crs or self.saved.layout) or not self.saved.mirror_ambiguous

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
    label, files = printable(str(path)), [path, result_file(path)]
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
