"""The microphones that `locate` is given."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...datasets.positions.files import read_json, read_positions
from ...datasets.positions.record import Doubts, Positions
from ...datasets.positions.saved_result import is_result
from ...datasets.tables.columns import ColumnMap
from ...stages.core import Finding, InputError
from ..results import Result, load_result, positions_of


@dataclass(frozen=True)
class KnownArray:
    """saved: the result that the positions come from, if any. It also knows the array's body and its front."""

    label: str
    positions: Positions
    saved: Result | None = None


def known_array(array: Result | np.ndarray | Path, columns: ColumnMap) -> KnownArray:
    """Open the `array` argument of `locate`."""
    label = str(array) if isinstance(array, Path) else "the array's positions"
    if isinstance(array, Path):
        if not (array.is_dir() or (array.suffix.lower() == ".json" and is_result(read_json(array)))):
            return KnownArray(label, read_positions(array, columns))
        array = load_result(array)
    if isinstance(array, Result):
        return KnownArray(label, positions_of(array, label), array)
    if np.ndim(array) != 2 or np.shape(array)[1] != 3:
        raise InputError(f"{label} must have shape (microphones, 3), not {np.shape(array)}")
    return KnownArray(label, Positions(np.array(array, dtype=float)))


def inherited_findings(doubts: Doubts | None) -> list[Finding]:
    """Pass on the verdict of the array's own calibration, if that was not `ok`."""
    if doubts is None or doubts.status == "ok":
        return []
    if doubts.status == "weak":
        return [Finding("weak_array", "weak", remedies=("calibrate_again",))]
    return [Finding("array_of_unknown_status", "weak", remedies=("give_result",))]
