"""Files of positions: a truth to score against, an array to locate with, or a layout to refine."""

import json
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..stages.core import InputError, row_medians
from .binary_tables import read_mat, read_npy
from .coordinates import Columns
from .grid import Grid, as_grid, read_cells
from .limits import MOST_TABLE_BYTES, MOST_XML_BYTES, check_file
from .text import read_text
from .units import METRES, RADIANS, split_unit


@dataclass(frozen=True)
class Truth:
    """microphones: (n, 3) in metres, NaN rows where unknown. path: (m, 4) time in seconds, x, y, z; may be empty.

    sigmas: (n,) of each coordinate, in metres. groups: the name of each one's rigid device, or "".
    system: the coordinate reference system of x and y, if they lie on a map of the Earth.
    """

    microphones: np.ndarray
    path: np.ndarray
    sigmas: np.ndarray | None = None
    groups: list[str] | None = None
    system: str | None = None


def read_json(path: Path) -> Any:
    try:
        return json.loads(read_text(path, MOST_TABLE_BYTES)[0])
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid JSON ({error}). Correct it, or save it again.") from error


def read_truth(path: Path) -> Truth:
    """From gt.mat, Lund's tables, gt_positions.csv, *.truth.json, a result.json, Acoular's XML, or an x, y, z table."""
    suffix = path.suffix.lower()
    try:
        if suffix == ".json":
            truth = _from_json(read_json(path))
        elif suffix == ".xml":
            truth = _from_acoular(path)
        elif suffix == ".mat":
            truth = _from_mat(*read_mat(path, ("gt", "rgt"), or_only_matrix=True))
        else:
            truth = _from_grid(Grid(read_npy(path)) if suffix == ".npy" else as_grid(path, read_cells(path)), path)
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


def _position(entry: Any) -> Any:
    if not isinstance(entry, dict):
        return entry
    return [entry[axis] for axis in "xyz"] if "x" in entry and "position" not in entry else entry["position"]


def _from_json(content: Any) -> Truth:
    entries = content["microphones"] if isinstance(content, dict) else content
    rows = [_position(entry) for entry in entries]
    path = content.get("source_t_x_y_z", ()) if isinstance(content, dict) else ()
    points = _points([[np.nan] * 3 if row is None else row for row in rows])
    sigmas, groups = (
        [entry.get(key) if isinstance(entry, dict) else None for entry in entries] for key in ("sigma", "group")
    )
    # A result's sigma is of all three coordinates together.
    share = 3**-0.5 if isinstance(content, dict) and "format" in content else 1.0
    return Truth(
        points,
        _path(path),
        share * np.array(sigmas, float) if any(sigma is not None for sigma in sigmas) else None,
        ["" if group is None else str(group) for group in groups]
        if any(group is not None for group in groups)
        else None,
    )


def _from_acoular(path: Path) -> Truth:
    import defusedxml.ElementTree

    check_file(path, MOST_XML_BYTES)
    try:
        entries = defusedxml.ElementTree.parse(path).getroot().iter("pos")
    except (SyntaxError, LookupError) as error:
        raise ValueError(f"not valid XML: {error}") from error
    return Truth(_points([[float(entry.attrib[axis]) for axis in "xyz"] for entry in entries]), _path())


def _from_mat(name: str, content: Any) -> Truth:
    if name != "gt" or not isinstance(content, dict):
        return Truth(_points(content), _path())
    pieces = content.get("soundpiece", [])
    parts = [np.column_stack([p["t"], _points(p["y"])]) for p in ([pieces] if isinstance(pieces, dict) else pieces)]
    return Truth(_points(content["x"]), _path(np.concatenate(parts) if parts else ()))


def _from_grid(grid: Grid, path: Path) -> Truth:
    columns = Columns.of(grid, path)
    numbers = sorted({int(match[1]) for name in columns.values if (match := re.fullmatch(r"mic ?(\d+) x", name))})
    if numbers:
        tracked = np.array([[columns.length(f"mic ?{k} {axis}") for axis in "xyz"] for k in numbers], float)
        speaker = [columns.time(), *(columns.length(f"speaker {axis}") for axis in "xyz")]
        return Truth(
            row_medians(tracked), _path(np.array(speaker).T if all(column is not None for column in speaker) else ())
        )
    if (points := columns.points()) is None:
        return Truth(_unnamed_points(grid, path), _path())
    order, sigmas, groups = columns.order(), columns.sigmas(), columns.groups()
    return Truth(
        _points(points[order]),
        _path(),
        None if sigmas is None else sigmas[order],
        groups and [groups[k] for k in order],
        columns.system(),
    )


def _unnamed_points(grid: Grid, path: Path) -> np.ndarray:
    values = grid.values
    if len(values) > 3 and values.shape[1] in (3, 4) and (np.diff(values[:, 0]) == 1).all():
        if values.shape[1] == 3 and values[0, 0] == 1:
            raise InputError(
                f"{path}: the first of its three columns counts up, so it may not be x. Add a header: x, y, z."
            )
        values = values[:, -3:]
    headings = grid.labels if values.shape[1] != 3 else grid.header
    units = [split_unit(heading)[1] for heading in (headings or [])[-3:]]
    if set(units) & set(RADIANS):
        raise InputError(f"{path}: it holds angles of no known kind. Name the columns azimuth, elevation and radius.")
    return _points(values) * ([METRES.get(unit or "m", 1) for unit in units] if len(units) == 3 else 1)
