"""The names and units of the microphones' columns, in a table with one row for each event."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from ...stages.core import InputError
from ..tables.columns import DECLARED, Column, ambiguous, label_columns
from ..tables.units import RADIANS, remark_in, split_unit
from ..tables.vocabulary import IGNORE, WIDE, as_heading, name_in
from .pairs import pairs_in
from .quantities import check_meaning, side_columns, unknown_unit, with_units_last

# The columns that our own tables begin with.
OWN_COLUMNS = ("time", "quality", "event")


class Headings(NamedTuple):
    """What the microphones' headings say.

    units: one for each column, or none at all.
    unknown_unit: what stands in a unit's place, and is not understood.
    """

    names: list[str]
    units: list[str]
    unknown_unit: str | None = None


def read_headings(source: Path | str, columns: Sequence[Column]) -> Headings:
    """Split the microphones' headings into names and units, and refuse words that would change the values' meaning."""
    # A name that we marked is only a name, as if the user had said so.
    columns = [replace(column, rank=DECLARED) if name_in(column.heading) else column for column in columns]
    unmarked = [column for column in columns if not name_in(column.heading)]
    check_meaning(source, unmarked)
    moved = dict(zip(unmarked, with_units_last(source, unmarked)))
    columns = [moved.get(column, column) for column in columns]
    check_meaning(source, list(moved.values()))
    bare = [name_in(column.heading) or split_unit(column.heading)[0] for column in columns]
    stated = {column.unit for column in columns if column.unit}
    bracketed = [c for c in columns if c.unit and (c.is_declared or (len(c.unit) > 1 and remark_in(c.heading)))]
    if angles := [column for column in bracketed if column.unit in RADIANS]:
        raise ambiguous(source, f"'{angles[0].label}' holds angles, and not arrivals", angles[0], IGNORE)
    unknown = unknown_unit(source, columns)
    if all(column.unit for column in columns):
        return Headings(bare, [column.unit or "" for column in columns])
    if bracketed:
        if len(stated) > 1:
            raise InputError(f"{source}: some columns have units, which differ, and some have none. Give each its own.")
        return Headings(bare, [*stated] * len(columns))
    # "mic S" among "mic N" and "mic E" is not in seconds.
    return Headings([name_in(column.heading) or column.heading for column in columns], [], unknown)


def as_headings(names: Sequence[str]) -> list[str]:
    """Write microphones' names as headings that read back as those names.

    If together they would pass for more, such as pairs or a unit, each gets a leading apostrophe.
    """
    header = [as_heading(name) for name in names]
    columns = label_columns(header, [], WIDE, {})
    try:
        reads_back = read_headings("", columns) == Headings(list(names), []) and not side_columns(columns)
        reads_back = reads_back and not any(pairs_in("", names, lacks_reference=lacks) for lacks in (True, False))
    except InputError:
        reads_back = False
    return header if reads_back and not all(name.startswith("'") for name in header) else ["'" + name for name in names]


def marked_names(header: Sequence[str]) -> dict[int, str]:
    """Return the names by column, if this is our own header and all of them have a leading apostrophe; else none."""
    first = next((k for k, heading in enumerate(header) if heading not in OWN_COLUMNS), 0)
    if not first or not all(heading.startswith("'") for heading in header[first:]):
        return {}
    return {k: header[k][1:] for k in range(first, len(header))}
