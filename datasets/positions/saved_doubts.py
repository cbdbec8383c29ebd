"""The fields by which a calibration's errors and doubts travel with each microphone, in every format that we write.

They are columns in a CSV file, attributes in XML, properties in GeoJSON, and so on. Each microphone repeats the doubts
of the whole array, so that these survive when a user copies or sorts rows.
"""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from ...stages.core import InputError
from ...stages.geometry import SPEED_OF_SOUND_ERROR
from .record import Doubts, Positions

FieldValue = str | float | bool | None

_COVARIANCE_KEYS = ("cov_xx", "cov_xy", "cov_xz", "cov_yy", "cov_yz", "cov_zz")
_DOUBT_KEYS = ("status", "scale_sigma", "mirror_ambiguous", "heights_known", "speed_of_sound")
SAVED_KEYS = ("sigma", *_DOUBT_KEYS, *_COVARIANCE_KEYS)
# What must be assumed of positions that micsurvey saved without these fields.
UNRECORDED_DOUBTS = Doubts("unknown", SPEED_OF_SOUND_ERROR, mirror_ambiguous=True)


class _SavedRow(BaseModel):
    """One microphone's fields, parsed from text or from numbers."""

    model_config = ConfigDict(allow_inf_nan=False, defer_build=True)

    sigma: Annotated[float, Field(ge=0, lt=1e9)] | None = None
    status: Literal["ok", "weak", "unknown"] = UNRECORDED_DOUBTS.status
    scale_sigma: Annotated[float, Field(ge=0)] = UNRECORDED_DOUBTS.scale_sigma
    mirror_ambiguous: bool = UNRECORDED_DOUBTS.mirror_ambiguous
    heights_known: bool = UNRECORDED_DOUBTS.heights_known
    speed_of_sound: Annotated[float, Field(gt=0)] | None = None
    cov_xx: float = 0.0
    cov_xy: float = 0.0
    cov_xz: float = 0.0
    cov_yy: float = 0.0
    cov_yz: float = 0.0
    cov_zz: float = 0.0

    def covariance(self) -> np.ndarray:
        """Build the covariance (3, 3). `sigma` sets its size, since that is the field which people edit."""
        upper = np.zeros((3, 3))
        upper[np.triu_indices(3)] = [getattr(self, key) for key in _COVARIANCE_KEYS]
        matrix = upper + np.triu(upper, 1).T
        # Rounding may leave a flat ellipsoid with a slightly negative axis.
        is_valid = np.trace(matrix) > 0 and np.linalg.eigvalsh(matrix)[0] > -1e-6 * np.trace(matrix)
        if self.sigma is None:
            return matrix if is_valid else np.full((3, 3), np.nan)
        shape = matrix / np.trace(matrix) if is_valid else np.eye(3) / 3
        return self.sigma**2 * shape


def saved_fields(positions: Positions) -> list[dict[str, FieldValue]]:
    """List the `SAVED_KEYS` of each microphone of a calibration. A value that is not known is None.

    `sigma` is the expected 3-D error in metres, and the covariance's entries are in square metres.
    """
    doubts = asdict(positions.doubts or UNRECORDED_DOUBTS)
    rows: list[dict[str, FieldValue]] = [dict.fromkeys(SAVED_KEYS) | doubts for _ in positions.microphones]
    if positions.covariances is not None:
        for row, covariance in zip(rows, positions.covariances):
            if np.isfinite(covariance).all():
                row["sigma"] = float(np.sqrt(np.trace(covariance)))
                row.update(covariance_fields(covariance))
    return rows


def covariance_fields(covariance: ArrayLike | None) -> dict[str, float]:
    """Name the six distinct entries of a covariance (3, 3), if there is one."""
    if covariance is None:
        return {}
    return dict(zip(_COVARIANCE_KEYS, np.asarray(covariance, float)[np.triu_indices(3)].tolist()))


def has_saved_fields(keys: Sequence[str]) -> bool:
    """Tell whether these keys come from `saved_fields`. Other programs' files may well have a `sigma` or a `status`."""
    return "scale_sigma" in keys or "mirror_ambiguous" in keys


def with_saved_fields(positions: Positions, rows: Sequence[Mapping[str, object]], path: Path | str) -> Positions:
    """Add the errors and doubts that a file of ours holds, given the fields of each of its rows.

    Fields that are missing or empty take the most doubtful value. Where rows differ, the most doubtful one counts.
    """
    parsed = [_parse_row(row, number, path) for number, row in enumerate(rows, 1)]
    placed = [row for row, point in zip(parsed, positions.microphones) if np.isfinite(point).all()] or parsed
    statuses = {row.status for row in placed}
    speeds = {row.speed_of_sound for row in placed}
    doubts = Doubts(
        status=min(statuses, key=["weak", "unknown", "ok"].index),
        scale_sigma=max(row.scale_sigma for row in placed),
        mirror_ambiguous=any(row.mirror_ambiguous for row in placed),
        heights_known=all(row.heights_known for row in placed),
        speed_of_sound=speeds.pop() if len(speeds) == 1 else None,
    )
    covariances = np.array([row.covariance() for row in parsed])
    return replace(positions, doubts=doubts, covariances=covariances if np.isfinite(covariances).any() else None)


def _parse_row(row: Mapping[str, object], number: int, path: Path | str) -> _SavedRow:
    """Validate the fields of the microphone with this number."""
    filled = {key: value for key, value in row.items() if value not in (None, "") and value == value}  # NaN is empty
    try:
        return _SavedRow.model_validate(filled)
    except ValidationError as error:
        key, value = error.errors()[0]["loc"][0], error.errors()[0]["input"]
        raise InputError(
            f"{path}: '{str(value)[:40]}' is no valid {key}, at microphone {number}. "
            "Correct it, or give the calibration's result.json instead."
        ) from error
