"""The one type that carries microphone positions into a job, from whatever file."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np


@dataclass(frozen=True)
class Doubts:
    """What a calibration left open about its positions as a whole.

    status: its verdict. It is "unknown" for a file of ours that does not record it.
    scale_sigma: the relative standard error of all lengths together.
    mirror_ambiguous: whether the positions may be the array's mirror image.
    heights_known: false if the sound gave only the horizontal positions.
    speed_of_sound: the speed in m/s that the lengths were computed with, if they came from times.
    """

    status: Literal["ok", "weak", "unknown"]
    scale_sigma: float
    mirror_ambiguous: bool
    heights_known: bool = True
    speed_of_sound: float | None = None


@dataclass(frozen=True)
class Positions:
    """Microphone positions with all that is known of their errors: a layout, a known array or a ground truth.

    microphones: (n, 3) in metres, with a row of NaN for each that has no position.
    source_path: (m, 4) time in seconds and x, y, z of the source. Only a ground truth has any rows.
    covariances: (n, 3, 3) in square metres, NaN for a row that states no error; None if no row does.
    doubts: set if the positions come from a calibration, and None if they were drawn or surveyed.
    groups: the name of each microphone's rigid device, or "".
    crs: the coordinate reference system of x and y, if they lie on a map of the Earth.
    numbers, names: of each row's channel, if the file gives them. The numbers rise.
    reading: a sentence that tells the user how the file was read.
    responses: (n, 2) the factor that takes out each channel's gain and polarity, and its delay in seconds; NaN for a
        row that states none, and None if no row does.
    """

    microphones: np.ndarray
    source_path: np.ndarray = field(default_factory=lambda: np.empty((0, 4)))
    covariances: np.ndarray | None = None
    doubts: Doubts | None = None
    groups: list[str] | None = None
    crs: str | None = None
    numbers: list[int] | None = None
    names: list[str] | None = None
    reading: str = ""
    responses: np.ndarray | None = None

    @property
    def sigmas(self) -> np.ndarray | None:
        """The standard error (n,) of one coordinate in metres, as the RMS over the three axes."""
        return None if self.covariances is None else np.sqrt(np.trace(self.covariances, axis1=1, axis2=2) / 3)

    @property
    def covariances_or_zeros(self) -> np.ndarray:
        """The covariances (microphones, 3, 3), with zeros where none is stated."""
        return np.zeros((len(self.microphones), 3, 3)) if self.covariances is None else np.nan_to_num(self.covariances)

    def select(self, rows: np.ndarray) -> Positions:
        """Take these rows, in this order. An index of -1 gives a row without a position. Numbers are dropped."""

        def take(values: np.ndarray) -> np.ndarray:
            return np.concatenate([values, np.full_like(values[:1], np.nan)])[rows]

        def take_texts(texts: list[str] | None) -> list[str] | None:
            return None if texts is None else [texts[row] if row >= 0 else "" for row in rows]

        return replace(
            self,
            microphones=take(self.microphones),
            covariances=None if self.covariances is None else take(self.covariances),
            responses=None if self.responses is None else take(self.responses),
            groups=take_texts(self.groups),
            numbers=None,
            names=take_texts(self.names),
        )

    def sorted_by_channel(self, numbers: list[int]) -> Positions:
        """Give each row its channel number, and sort the rows by those."""
        return replace(self.select(np.argsort(numbers)), numbers=sorted(numbers))


def isotropic_covariances(sigmas: np.ndarray) -> np.ndarray:
    """Turn standard errors (n,) of one coordinate into covariances (n, 3, 3). A negative error counts as zero."""
    return np.maximum(sigmas, 0)[:, None, None] ** 2 * np.eye(3)


def as_points(array: Any) -> np.ndarray:
    """Convert positions of shape (n, 3) or (3, n) to (n, 3), with NaN in place of infinities."""
    points = np.array(array, dtype=float)
    if points.ndim != 2 or 3 not in points.shape:
        raise ValueError(f"the positions have shape {points.shape}, not (n, 3)")
    points[np.isinf(points)] = np.nan
    return points if points.shape[1] == 3 else points.T


def as_path(array: Any = ()) -> np.ndarray:
    """Convert rows of time, x, y, z to an array (m, 4) in order of time, without the rows that have no time."""
    path = np.array(array, dtype=float).reshape(-1, 4)
    path = path[np.isfinite(path[:, 0])]
    return path[np.argsort(path[:, 0], kind="stable")]
