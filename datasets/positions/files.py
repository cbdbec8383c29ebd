"""Reading a file of positions: a ground truth, a known array or a layout.

A new format gets a function that returns `Positions`, and a line in `_READERS` at the end of this file.
"""

import json
import zipfile
import zlib
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...stages.core import InputError
from ..limits import MOST_TABLE_BYTES, MOST_XML_BYTES, check_file
from ..tables.binary import read_npy
from ..tables.columns import ColumnMap
from ..tables.grid import Grid
from ..tables.matlab import read_mat
from ..takes.sofa import sofa_receivers
from ..text import read_text
from .json_records import read_json_positions
from .map_files import is_geojson, read_geojson, read_gpx, read_kml
from .record import Positions, as_path, as_points
from .saved_result import is_result, positions_in_result, result_file
from .tables import read_by_order, read_position_table
from .tool_formats import read_acoular, read_odas, read_pyroomacoustics


def read_json(path: Path) -> Any:
    """Parse a JSON file, in whichever encoding it has."""
    try:
        return json.loads(read_text(path, MOST_TABLE_BYTES))
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid JSON ({error}). Correct it, or save it again.") from error


def read_positions(path: Path, mapping: ColumnMap | None = None) -> Positions:
    """Read microphone positions from a table, JSON, a map, or another tool's file, as the suffix tells."""
    path = result_file(path)
    read = _READERS.get(path.suffix.lower(), read_position_table)
    try:
        positions = read(path, mapping or {})
        if np.isfinite(positions.microphones).all(1).sum() < 3 or (np.abs(positions.microphones) > 1e9).any():
            raise ValueError("fewer than three positions, or absurdly large ones")
    except InputError:
        raise
    except (KeyError, IndexError, TypeError, ValueError, AttributeError, OverflowError) as error:
        cause = f"no entry {error}" if isinstance(error, KeyError) else error
        raise InputError(
            f"{path}: no microphone positions could be read ({cause}). Give a table with one row per microphone "
            "and the columns x, y, z in metres, or another format from docs/formats.md."
        ) from error
    return replace(positions, reading=positions.reading or f"Read {path.name}: x, y, z in metres.")


def _from_json(path: Path, mapping: ColumnMap) -> Positions:
    """Read a saved result, GeoJSON or a list of microphones, whichever the content is."""
    content = read_json(path)
    if is_result(content):
        return positions_in_result(content, path)
    if is_geojson(content):
        return read_geojson(content, path, mapping)
    return read_json_positions(content, path, mapping)


def _from_xml(path: Path, mapping: ColumnMap) -> Positions:
    """Read GPX, KML or Acoular's geometry, whichever the root element names."""
    import defusedxml.ElementTree

    check_file(path, MOST_XML_BYTES)
    try:
        root = defusedxml.ElementTree.fromstring(_kml_in(path) if path.suffix.lower() == ".kmz" else path.read_bytes())
    except (SyntaxError, LookupError) as error:
        raise ValueError(f"not valid XML: {error}") from error
    match root.tag.rpartition("}")[2]:
        case "gpx":
            return read_gpx(root, path, mapping)
        case "kml":
            return read_kml(root, path, mapping)
        case _:
            return read_acoular(root, path)


def _kml_in(path: Path) -> bytes:
    """Unpack the main document of a KMZ archive, which is its first KML file."""
    try:
        with zipfile.ZipFile(path) as archive:
            if not (names := [name for name in archive.namelist() if name.lower().endswith(".kml")]):
                raise ValueError("the archive holds no KML file")
            with archive.open(names[0]) as file:
                document = file.read(MOST_XML_BYTES + 1)
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError) as error:
        raise ValueError(f"not a valid KMZ archive: {error}") from error
    if len(document) > MOST_XML_BYTES:
        raise InputError(
            f"{path}: unpacked, it is past the limit of {MOST_XML_BYTES // 2**20} MB. Save only the points."
        )
    return document


def _from_mat(path: Path) -> Positions:
    """Read a MATLAB matrix of positions, or Lund University's struct gt, which also holds the source's path."""
    name, content = read_mat(path, ("gt", "rgt"), or_only_matrix=True)
    if name != "gt" or not isinstance(content, dict):
        return Positions(as_points(content))
    pieces = content.get("soundpiece", [])
    if isinstance(pieces, dict):
        pieces = [pieces]
    parts = [np.column_stack([piece["t"], as_points(piece["y"])]) for piece in pieces]
    return Positions(as_points(content["x"]), as_path(np.concatenate(parts) if parts else ()))


def _from_npy(path: Path) -> Positions:
    """Read the array that micsurvey exports for pyroomacoustics, or any other matrix of x, y and z."""
    return read_pyroomacoustics(path) or read_by_order(Grid(read_npy(path)), path)


def _from_sofa(path: Path) -> Positions:
    return Positions(sofa_receivers(path), reading=f"Read {path.name}: its receivers' positions.")


# By suffix. Any other file is read as a table. A reader may raise ValueError with the cause, which gets a remedy added.
_READERS: dict[str, Callable[[Path, ColumnMap], Positions]] = {
    **dict.fromkeys((".json", ".geojson"), _from_json),
    **dict.fromkeys((".xml", ".gpx", ".kml", ".kmz"), _from_xml),
    ".cfg": lambda path, _: read_odas(path),
    ".mat": lambda path, _: _from_mat(path),
    ".npy": lambda path, _: _from_npy(path),
    ".sofa": lambda path, _: _from_sofa(path),
}
