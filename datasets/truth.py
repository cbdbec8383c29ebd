"""Known positions, for scoring a result or for locating a source. Calibration never sees them."""

import json
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..stages.core import InputError, row_medians
from .binary_tables import read_mat, read_npy
from .delimited import Grid, read_grid
from .limits import MOST_TABLE_BYTES
from .text import read_text


@dataclass(frozen=True)
class Truth:
    """microphones: (n, 3) in metres, NaN rows where unknown. path: (m, 4) time in seconds, x, y, z; may be empty."""

    microphones: np.ndarray
    path: np.ndarray
    names: list[str] | None = None


def read_json(path: Path) -> Any:
    try:
        return json.loads(read_text(path, MOST_TABLE_BYTES)[0])
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid JSON ({error}). Correct it, or save it again.") from error


def read_truth(path: Path) -> Truth:
    """From gt.mat, Lund's tables, gt_positions.csv, *.truth.json, a result.json, or an x, y, z table."""
    suffix = path.suffix.lower()
    try:
        if suffix == ".json":
            truth = _from_json(read_json(path))
        elif suffix == ".mat":
            truth = _from_mat(*read_mat(path, ("gt", "rgt"), or_only_matrix=True))
        else:
            truth = _from_grid(Grid(read_npy(path)) if suffix == ".npy" else read_grid(path))
        if np.isfinite(truth.microphones).all(1).sum() < 3 or (np.abs(truth.microphones) > 1e9).any():
            raise ValueError("fewer than three positions, or absurdly large ones")
    except InputError:
        raise
    except (KeyError, IndexError, TypeError, ValueError, AttributeError, OverflowError) as error:
        cause = f"no entry {error}" if isinstance(error, KeyError) else error
        raise InputError(
            f"{path}: no microphone positions could be read ({cause}). Give a table with one row per microphone "
            "and the columns x, y, z in metres, or another format from docs/formats.md."
        ) from error
    return truth


def _points(array: Any) -> np.ndarray:
    points = np.array(array, dtype=float)
    if points.ndim != 2 or 3 not in points.shape:
        raise ValueError(f"the positions have shape {points.shape}, not (n, 3)")
    points[np.isinf(points)] = np.nan
    return points if points.shape[1] == 3 else points.T


def _path(array: Any = ()) -> np.ndarray:
    path = np.array(array, dtype=float).reshape(-1, 4)
    path = path[np.isfinite(path[:, 0])]
    return path[np.argsort(path[:, 0], kind="stable")]


def _from_json(content: Any) -> Truth:
    entries = content["microphones"] if isinstance(content, dict) else content
    rows = [entry["position"] if isinstance(entry, dict) else entry for entry in entries]
    path = content.get("source_t_x_y_z", ()) if isinstance(content, dict) else ()
    return Truth(_points([[np.nan] * 3 if row is None else row for row in rows]), _path(path))


def _from_mat(name: str, content: Any) -> Truth:
    if name != "gt" or not isinstance(content, dict):
        return Truth(_points(content), _path())
    pieces = content.get("soundpiece", [])
    parts = [np.column_stack([p["t"], _points(p["y"])]) for p in ([pieces] if isinstance(pieces, dict) else pieces)]
    return Truth(_points(content["x"]), _path(np.concatenate(parts) if parts else ()))


def _from_grid(grid: Grid) -> Truth:
    header = [re.sub(r"[\s_-]+", "_", name.lower()).replace("mic_", "mic") for name in grid.header or []]
    columns = dict(zip(header, grid.values.T))
    numbers = sorted({int(match[1]) for name in header if (match := re.fullmatch(r"mic(\d+)_x", name))})
    if numbers:
        tracked = np.array([[columns[f"mic{k}_{axis}"] for axis in "xyz"] for k in numbers])
        speaker = ("time", "speaker_x", "speaker_y", "speaker_z")
        path = np.column_stack([columns[name] for name in speaker]) if set(speaker) <= set(columns) else ()
        return Truth(row_medians(tracked), _path(path))
    axes = {}
    for name, column in columns.items():
        if match := re.fullmatch(r"(?:pos(?:ition)?[\s_]?)?([xyz])_?[(\[]?(m|cm|mm)?[)\]]?", name):
            axes[match[1]] = column / {"cm": 100, "mm": 1000}.get(match[2], 1)
    if len(axes) == 3:
        return Truth(_points(np.column_stack([axes[axis] for axis in "xyz"])), _path(), grid.labels)
    values = grid.values
    if values.shape[1] == 4 and len(values) > 3 and (np.diff(values[:, 0]) == 1).all():
        values = values[:, 1:]
    return Truth(_points(values), _path(), grid.labels if values.shape[1] == 3 else None)
