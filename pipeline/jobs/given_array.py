"""The microphones that `locate` is given."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...datasets.truth import read_json, read_truth
from ...stages.core import InputError
from ..results import Result, load_result


@dataclass(frozen=True)
class KnownArray:
    """points: (n, 3) in metres, NaN where unplaced. saved: the result that they come from, if any."""

    label: str
    points: np.ndarray
    saved: Result | None = None


def known_array(array: Result | np.ndarray | Path) -> KnownArray:
    label = str(array) if isinstance(array, Path) else "the array's positions"
    if isinstance(array, Path):
        content = read_json(array) if array.suffix.lower() == ".json" else None
        is_result = array.is_dir() or (isinstance(content, dict) and "format" in content)
        array = load_result(array) if is_result else read_truth(array).microphones
    if isinstance(array, Result):
        if array.status == "failed":
            raise InputError(f"{label}: that calibration failed and holds no positions. Calibrate again first.")
        return KnownArray(label, array.positions, array)
    if np.ndim(array) != 2 or np.shape(array)[1] != 3:
        raise InputError(f"{label} must have shape (microphones, 3), not {np.shape(array)}")
    return KnownArray(label, np.array(array, dtype=float))
