"""Recognising a result's files where no checksums list them: release 0.2 kept none, and a copy may lack them.

An edit that leaves all coordinates alone goes unseen here, so such a file is copied before it is replaced.
"""

import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from ....datasets.output.checksums import is_unlisted
from ....datasets.tables.vocabulary import as_heading
from ....stages.core import InputError
from ...records import as_array
from ..result import Result, load_result
from .csv_tables import csv_bytes


def saved_result(folder: Path) -> Result | None:
    """Read the folder's result.json. Return None if there is none, or if it is no result."""
    try:
        return load_result(folder / "result.json")
    except InputError:
        return None


def unlisted_files(folder: Path, names: Iterable[str]) -> list[str]:
    """Find those of these files that have no checksum, and that hold what the result.json beside them holds."""
    result = saved_result(folder) if is_unlisted(folder / "result.json") else None
    return [name for name in names if result and is_unlisted(folder / name) and _belongs_to(result, folder / name)]


def _belongs_to(result: Result, path: Path) -> bool:
    """Tell whether a file holds what micsurvey would write under its name for this result."""
    content = path.read_bytes()
    positions = result.positions
    placed = positions[np.isfinite(positions)].tolist()
    match path.name, path.suffix:
        case "result.json", _:
            return True
        case "report.html", _:
            return b"<title>micsurvey: " in content
        case "microphones.geojson", _:
            degrees = [part for m in result.microphones for part in (m.latitude, m.longitude) if part is not None]
            return b'"kind": "microphone"' in content and _has_numbers(content, degrees, "")
        case "microphones.csv", _:
            return _is_table(content, b"name,x,y,z,sigma,channel,file", positions)
        case "sources.csv", _:
            return _is_table(content, b"time,x,y,z,sigma,event", result.source_positions)
        case "directions.csv", _:
            return _is_table(content, b"time,ux,uy,uz,sigma,event", as_array([s.direction for s in result.directions]))
        case "arrivals.csv", _:
            header = csv_bytes([as_heading(microphone.name) for microphone in result.microphones], [])
            return bool(re.match(rb"(event,|time,|quality,)*" + re.escape(header), content))
        case _, ".xml":
            return b'<MicArray name="micsurvey"' in content and _has_numbers(content, placed, "")
        case _, ".cfg":
            return content.startswith(b"# ODAS hangs") and _has_numbers(content, placed, "+.6f")
        case _, ".npy":
            return any(placed) and all(np.float64(value).tobytes() in content for value in placed)
    return False


def _is_table(content: bytes, header: bytes, points: np.ndarray) -> bool:
    """Tell whether a CSV file begins with this header, and has one row for each of these points (n, 3)."""
    has_rows = content.count(b"\r\n") == 1 + len(points)
    return content.startswith(header) and has_rows and _has_numbers(content, points[np.isfinite(points)], ".10g")


def _has_numbers(content: bytes, values: Iterable[float], spec: str) -> bool:
    """Tell whether the text holds each of the values, as the format specification `spec` writes it."""
    return {format(value, spec).encode() for value in values} <= set(re.findall(rb"[-+.\de]+", content))
