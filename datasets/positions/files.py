"""Files of positions: a truth to score against, an array to locate with, or a layout to refine."""

import json
import zipfile
import zlib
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
from .saved_result import is_result, positions_in_result
from .tables import by_position, read_position_table
from .tool_formats import read_acoular, read_odas, read_pyroomacoustics


def read_json(path: Path) -> Any:
    try:
        return json.loads(read_text(path, MOST_TABLE_BYTES))
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid JSON ({error}). Correct it, or save it again.") from error


def read_positions(path: Path, mapping: ColumnMap | None = None) -> Positions:
    """Read microphone positions from a table, JSON, a map, or another tool's file, as the suffix tells."""
    path = path / "result.json" if path.is_dir() else path
    suffix = path.suffix.lower()
    try:
        if suffix in (".json", ".geojson"):
            truth = _from_json(read_json(path), path, mapping or {})
        elif suffix in (".xml", ".gpx", ".kml", ".kmz"):
            truth = _from_xml(path, mapping or {})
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


def _from_json(content: Any, path: Path, mapping: ColumnMap) -> Positions:
    if is_result(content):
        return positions_in_result(content, path)
    return (read_geojson if is_geojson(content) else read_json_positions)(content, path, mapping)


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


def _from_mat(name: str, content: Any) -> Positions:
    if name != "gt" or not isinstance(content, dict):
        return Positions(as_points(content))
    pieces = content.get("soundpiece", [])
    parts = [np.column_stack([p["t"], as_points(p["y"])]) for p in ([pieces] if isinstance(pieces, dict) else pieces)]
    return Positions(as_points(content["x"]), as_path(np.concatenate(parts) if parts else ()))
