"""Files of positions: a truth to score against, an array to locate with, or a layout to refine."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..stages.core import InputError
from .binary_tables import read_npy
from .columns import ColumnMap
from .grid import Grid
from .limits import MOST_TABLE_BYTES, MOST_XML_BYTES, check_file
from .matlab import read_mat
from .position_tables import by_position, read_positions
from .positions import Truth, as_path, as_points
from .sofa import sofa_receivers
from .text import read_text


def read_json(path: Path) -> Any:
    try:
        return json.loads(read_text(path, MOST_TABLE_BYTES))
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid JSON ({error}). Correct it, or save it again.") from error


def read_truth(path: Path, mapping: ColumnMap | None = None) -> Truth:
    """From gt.mat, Lund's tables, gt_positions.csv, *.truth.json, a result.json, Acoular's XML, SOFA, or a table."""
    suffix = path.suffix.lower()
    try:
        if suffix == ".json":
            truth = _from_json(read_json(path))
        elif suffix == ".xml":
            truth = _from_acoular(path)
        elif suffix == ".mat":
            truth = _from_mat(*read_mat(path, ("gt", "rgt"), or_only_matrix=True))
        elif suffix == ".sofa":
            truth = Truth(sofa_receivers(path), reading=f"Read {path.name}: its receivers' positions.")
        elif suffix == ".npy":
            truth = by_position(Grid(read_npy(path)), path)
        else:
            truth = read_positions(path, mapping or {})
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


def _from_json(content: Any) -> Truth:
    entries = content["microphones"] if isinstance(content, dict) else content
    rows = [_position(entry) for entry in entries]
    path = content.get("source_t_x_y_z", ()) if isinstance(content, dict) else ()
    points = as_points([[np.nan] * 3 if row is None else row for row in rows])
    sigmas, groups = (
        [entry.get(key) if isinstance(entry, dict) else None for entry in entries] for key in ("sigma", "group")
    )
    numbers: list[Any] = [entry.get("channel") if isinstance(entry, dict) else None for entry in entries]
    numbered = all(isinstance(number, int) for number in numbers) and numbers == sorted(set(numbers))
    # A result's sigma is of all three coordinates together.
    share = 3**-0.5 if isinstance(content, dict) and "format" in content else 1.0
    return Truth(
        points,
        as_path(path),
        share * np.array(sigmas, float) if any(sigma is not None for sigma in sigmas) else None,
        ["" if group is None else str(group) for group in groups]
        if any(group is not None for group in groups)
        else None,
        numbers=numbers if numbered else None,
    )


def _from_acoular(path: Path) -> Truth:
    import defusedxml.ElementTree

    check_file(path, MOST_XML_BYTES)
    try:
        entries = defusedxml.ElementTree.parse(path).getroot().iter("pos")
    except (SyntaxError, LookupError) as error:
        raise ValueError(f"not valid XML: {error}") from error
    return Truth(as_points([[float(entry.attrib[axis]) for axis in "xyz"] for entry in entries]))


def _from_mat(name: str, content: Any) -> Truth:
    if name != "gt" or not isinstance(content, dict):
        return Truth(as_points(content))
    pieces = content.get("soundpiece", [])
    parts = [np.column_stack([p["t"], as_points(p["y"])]) for p in ([pieces] if isinstance(pieces, dict) else pieces)]
    return Truth(as_points(content["x"]), as_path(np.concatenate(parts) if parts else ()))
