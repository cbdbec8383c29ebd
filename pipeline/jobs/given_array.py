"""The microphones that `locate` is given."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...datasets.columns import ColumnMap
from ...datasets.position_files import read_json, read_positions
from ...datasets.positions import Positions
from ...stages.core import InputError
from ..results import Result, load_result


@dataclass(frozen=True)
class KnownArray:
    """saved: the result that the positions come from, if any."""

    label: str
    positions: Positions
    saved: Result | None = None

    @property
    def points(self) -> np.ndarray:
        """(n, 3) in metres, NaN where unplaced."""
        return self.positions.microphones


def known_array(array: Result | np.ndarray | Path, columns: ColumnMap) -> KnownArray:
    label = str(array) if isinstance(array, Path) else "the array's positions"
    if isinstance(array, Path):
        content = read_json(array) if array.suffix.lower() == ".json" else None
        if not (array.is_dir() or (isinstance(content, dict) and "format" in content)):
            return KnownArray(label, read_positions(array, columns))
        array = load_result(array)
    if isinstance(array, Result):
        if array.status == "failed":
            raise InputError(f"{label}: that calibration failed and holds no positions. Calibrate again first.")
        return KnownArray(label, Positions(array.positions), array)
    if np.ndim(array) != 2 or np.shape(array)[1] != 3:
        raise InputError(f"{label} must have shape (microphones, 3), not {np.shape(array)}")
    return KnownArray(label, Positions(np.array(array, dtype=float)))
