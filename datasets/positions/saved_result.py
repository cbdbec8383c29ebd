"""The microphones of a saved result, as positions for another job."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...stages.core import InputError
from .record import Positions, as_points
from .saved_doubts import covariance_fields, with_saved_fields


def result_file(path: Path) -> Path:
    """Take a folder for the `result.json` in it. Any other path stands for itself."""
    return path / "result.json" if os.path.isdir(path) else path


def is_result(content: object) -> bool:
    """Tell whether parsed JSON is a `result.json`."""
    return isinstance(content, dict) and {"format", "status", "microphones"} <= content.keys()


def positions_in_result(content: Mapping[str, Any], source: Path | str) -> Positions:
    """Take the microphones from the keys of a `result.json`, with all that it says of their errors.

    source: the file or the label that a message names.
    """
    if content["status"] == "failed":
        raise InputError(f"{source}: that calibration failed and holds no positions. Calibrate again first.")
    microphones = content["microphones"]
    rows = [
        {**content, "sigma": microphone.get("sigma"), **covariance_fields(microphone.get("covariance"))}
        for microphone in microphones
    ]
    positions = Positions(
        as_points([microphone.get("position") or [np.nan] * 3 for microphone in microphones]),
        crs=content.get("crs"),
        names=[str(microphone["name"]) for microphone in microphones],
        responses=_responses(microphones),
    )
    numbers = [int(microphone.get("channel") or row) for row, microphone in enumerate(microphones, 1)]
    positions = with_saved_fields(positions, rows, source).sorted_by_channel(numbers)
    return replace(positions, reading=f"Read {getattr(source, 'name', source)}: an earlier result.")


def _responses(microphones: Sequence[Mapping[str, Any]]) -> np.ndarray | None:
    """Convert the channels' gains, polarities and delays to the `responses` of `Positions`."""
    keys = ("gain_db", "polarity", "delay")
    gains, polarities, delays = np.array([[microphone.get(key) for key in keys] for microphone in microphones], float).T
    return np.column_stack([polarities * 10 ** (-gains / 20), delays]) if np.isfinite(gains).any() else None
