"""Files of positions: a truth to score against, an array to locate with, or a layout to refine."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from ..stages.core import InputError
from .binary_tables import read_npy
from .columns import ColumnMap
from .grid import Grid
from .limits import MOST_TABLE_BYTES, MOST_XML_BYTES, check_file
from .matlab import read_mat
from .position_tables import by_position, read_position_table
from .positions import Positions, as_path, as_points, isotropic_covariances
from .saved_result import is_result, positions_in_result
from .sofa import sofa_receivers
from .text import read_text
from .tool_formats import read_acoular, read_odas, read_pyroomacoustics


def read_json(path: Path) -> Any:
    try:
        return json.loads(read_text(path, MOST_TABLE_BYTES))
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid JSON ({error}). Correct it, or save it again.") from error


def read_positions(path: Path, mapping: ColumnMap | None = None) -> Positions:
    """From gt.mat, Lund's tables, gt_positions.csv, *.truth.json, Acoular's XML, ODAS, SOFA, or a table."""
    path = path / "result.json" if path.is_dir() else path
    suffix = path.suffix.lower()
    try:
        if suffix == ".json":
            content = read_json(path)
            truth = positions_in_result(content, path) if is_result(content) else _from_json(content)
        elif suffix == ".xml":
            truth = read_acoular(_parse_xml(path), path)
        elif suffix == ".cfg":
            truth = read_odas(path)
        elif suffix == ".mat":
            truth = _from_mat(*read_mat(path, ("gt", "rgt"), or_only_matrix=True))
        elif suffix == ".sofa":
            truth = Positions(sofa_receivers(path), reading=f"Read {path.name}: its receivers' positions.")
        elif suffix == ".npy":
            truth = read_pyroomacoustics(path) or by_position(Grid(read_npy(path)), path)
        else:
            truth = read_position_table(path, mapping or {})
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
    return replace(truth, reading=truth.reading or f"Read {path.name}: x, y, z in metres.")


def _position(entry: Any) -> Any:
    if not isinstance(entry, dict):
        return entry
    return [entry[axis] for axis in "xyz"] if "x" in entry and "position" not in entry else entry["position"]


def _from_json(content: Any) -> Positions:
    entries = content["microphones"] if isinstance(content, dict) else content
    rows = [_position(entry) for entry in entries]
    path = content.get("source_t_x_y_z", ()) if isinstance(content, dict) else ()
    points = as_points([[np.nan] * 3 if row is None else row for row in rows])
    sigmas, groups = (
        [entry.get(key) if isinstance(entry, dict) else None for entry in entries] for key in ("sigma", "group")
    )
    numbers: list[Any] = [entry.get("channel") if isinstance(entry, dict) else None for entry in entries]
    numbered = all(isinstance(number, int) for number in numbers) and numbers == sorted(set(numbers))
    stated = any(sigma is not None for sigma in sigmas)
    grouped = any(group is not None for group in groups)
    return Positions(
        points,
        as_path(path),
        isotropic_covariances(np.array(sigmas, float)) if stated else None,
        groups=["" if group is None else str(group) for group in groups] if grouped else None,
        numbers=numbers if numbered else None,
    )


def _parse_xml(path: Path) -> Element:
    import defusedxml.ElementTree

    check_file(path, MOST_XML_BYTES)
    try:
        return defusedxml.ElementTree.parse(path).getroot()
    except (SyntaxError, LookupError) as error:
        raise ValueError(f"not valid XML: {error}") from error


def _from_mat(name: str, content: Any) -> Positions:
    if name != "gt" or not isinstance(content, dict):
        return Positions(as_points(content))
    pieces = content.get("soundpiece", [])
    parts = [np.column_stack([p["t"], as_points(p["y"])]) for p in ([pieces] if isinstance(pieces, dict) else pieces)]
    return Positions(as_points(content["x"]), as_path(np.concatenate(parts) if parts else ()))
