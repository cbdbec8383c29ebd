"""Positions from records with named fields, as JSON and the map formats hold them.

The records are laid out as a table, so that their fields mean just what a table's headings do.
"""

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...stages.core import InputError
from ..limits import MOST_POSITIONS, check_cells
from ..tables.columns import ColumnMap
from ..tables.headed import HeadedTable
from ..tables.headers import Header
from ..tables.sheets import HEAD_ROWS, Sheet
from ..tables.units import METRES, split_unit, unit_named
from .headings import position_columns
from .record import Positions, as_path, as_points
from .tables import read_by_header

Record = Mapping[str, Any]
_POSITION_KEYS = ("position", "pos", "xyz", "coordinates", "location")
# Keys beside "microphones" that hold for all of them.
_SHARED_KEYS = (
    "unit",
    "units",
    "length_unit",
    "length_units",
    "crs",
    "epsg",
    "datum",
    "zone",
    "scale",
    "handedness",
    "axes",
    "frame",
)
# Keys beside it that list a value for each microphone, and the field that each one fills.
_LISTED_KEYS = {"names": "name", "channels": "channel", "groups": "group", "sigmas": "sigma"}


def read_records(records: Sequence[Record], path: Path, mapping: ColumnMap) -> Positions:
    """Read one microphone from each record. A field that a record lacks is empty."""
    if len(records) > MOST_POSITIONS:
        raise InputError(f"{path}: it has over {MOST_POSITIONS:,} points. Give one for each microphone.")
    keys = list(dict.fromkeys(key for record in records for key in record))
    check_cells(path, len(keys) * len(records))
    # A first column without a heading keeps a name such as "#1" or "Total" from passing for a comment or a sum.
    rows = [(number, ["-", *(_cell(record.get(key)) for key in keys)]) for number, record in enumerate(records, 1)]
    headings = ["", *keys]
    sheet = Sheet(path, rows[:HEAD_ROWS], rows.__iter__, decimal_comma=False, notes=[])
    header = Header(headings, body_start=0, titles=[], captions=[], repeats=[])
    return read_by_header(HeadedTable(sheet, position_columns(headings, mapping), header))


def _cell(value: Any) -> str:
    """Spell a field's value as a table's cell."""
    if value is None:
        return ""
    return value.strip() if isinstance(value, str) else json.dumps(value)


def read_json_positions(content: Any, path: Path, mapping: ColumnMap) -> Positions:
    """Read a list of microphones. It may stand under the key "microphones", beside a unit and the source's path."""
    top = (
        {key.casefold(): value for key, value in content.items()}
        if isinstance(content, dict)
        else {"microphones": content}
    )
    entries = top["microphones"]
    if isinstance(entries, dict):
        records = [{"name": name, **_record(entry)} for name, entry in entries.items()]
    elif any(isinstance(entry, dict) for entry in entries):
        records = [_record(entry) for entry in entries]
    else:
        records = [_record(row) for row in as_points([[None] * 3 if row is None else row for row in entries]).tolist()]
    shared = _with_one_unit_key({key: top[key] for key in _SHARED_KEYS if top.get(key) is not None})
    records = [shared | record for record in records]
    for plural, key in _LISTED_KEYS.items():
        if isinstance(values := top.get(plural), list):
            if len(values) != len(records):
                raise InputError(
                    f"{path}: it has {len(values)} {plural} for {len(records)} microphones. Give one each."
                )
            records = [{key: value} | record for value, record in zip(values, records)]
    if any("units" in record for record in records):
        records = [{"units": "m"} | record for record in records]
    positions = read_records(records, path, mapping)
    source_path = as_path(top.get("source_t_x_y_z", ()))
    source_path[:, 1:] *= METRES.get(unit_named(str(shared.get("units"))) or "m", 1.0)
    return replace(positions, source_path=source_path)


def _record(entry: Any) -> dict[str, Any]:
    """Turn a microphone's entry into a flat record, in which a position has become x, y and z."""
    record: dict[str, Any] = {}
    for key, value in (entry if isinstance(entry, dict) else {"position": entry}).items():
        name, unit = split_unit(key)
        if name.casefold() not in _POSITION_KEYS or isinstance(value, str):
            record[key] = value
        elif isinstance(value, dict):
            record |= {f"{axis} ({unit})" if unit else axis: part for axis, part in value.items()}
        elif value is not None:
            if len(value) != 3:
                raise ValueError(f"a position has {len(value)} numbers, not 3")
            record |= {f"{axis} ({unit})" if unit else axis: part for axis, part in zip("xyz", value)}
    return _with_one_unit_key(record)


def _with_one_unit_key(record: Record) -> dict[str, Any]:
    """Rename the keys "unit", "length_unit" and their like to "units"."""
    return {
        "units" if key.casefold().removeprefix("length_") in ("unit", "units") else key: value
        for key, value in record.items()
    }
