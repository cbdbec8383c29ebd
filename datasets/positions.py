"""What a file of positions holds, whatever its format."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Truth:
    """microphones: (n, 3) in metres, NaN rows where unknown. path: (m, 4) time in seconds, x, y, z; may be empty.

    sigmas: (n,) of each coordinate, in metres. groups: the name of each one's rigid device, or "".
    system: the coordinate reference system of x and y, if they lie on a map of the Earth.
    numbers, names: of each one's channel, if the file says; the numbers rise. reading: how it was read, in a line.
    """

    microphones: np.ndarray
    path: np.ndarray = field(default_factory=lambda: np.empty((0, 4)))
    sigmas: np.ndarray | None = None
    groups: list[str] | None = None
    system: str | None = None
    numbers: list[int] | None = None
    names: list[str] | None = None
    reading: str = ""


def as_points(array: Any) -> np.ndarray:
    points = np.array(array, dtype=float)
    if points.ndim != 2 or 3 not in points.shape:
        raise ValueError(f"the positions have shape {points.shape}, not (n, 3)")
    points[np.isinf(points)] = np.nan
    return points if points.shape[1] == 3 else points.T


def as_path(array: Any = ()) -> np.ndarray:
    path = np.array(array, dtype=float).reshape(-1, 4)
    path = path[np.isfinite(path[:, 0])]
    return path[np.argsort(path[:, 0], kind="stable")]
