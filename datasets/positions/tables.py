"""Positions from a table: by its header if it has one, and otherwise as x, y, z."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice, zip_longest
from pathlib import Path

import numpy as np

from ...stages.core import InputError, row_medians
from ..limits import MOST_POSITIONS
from ..tables.columns import (
    Column,
    ColumnMap,
    ambiguous,
    caption_unit,
    describe_reading,
    describe_roles,
    label_columns,
    unread_columns,
)
from ..tables.delimited import read_delimited
from ..tables.files import read_sheet
from ..tables.grid import Grid, as_grid
from ..tables.headed import HeadedTable, find_table
from ..tables.sheets import HEAD_ROWS, Sheet
from ..tables.units import METRES, SECONDS, long_name, unit_named
from ..tables.vocabulary import IGNORE, MICROPHONE_NAME, POSITIONS, WIDE, heading_keys, numbers_in
from ..tables.workbooks import WORKBOOK_SUFFIXES
from .coordinates import gives_positions, read_coordinates
from .degrees import hemispheres_in, with_hemisphere_columns
from .headings import refine_column
from .lengths import LengthReader
from .map_columns import looks_like_degrees, looks_like_northing_first
from .record import Positions, as_path, as_points, isotropic_covariances
from .saved_doubts import SAVED_KEYS, has_saved_fields, with_saved_fields
from .side_columns import check_side_columns

# Headings that programs make up.
_NO_HEADING = re.compile(r"|\d+|(v|x|var|col|column|field)\d")
_TRACKED = re.compile(r"(?:mic(\d+)|speaker)([xyz])")


def read_position_table(path: Path, mapping: ColumnMap) -> Positions:
    """Read positions from delimited text or a workbook."""
    sheet = read_sheet(path)
    misfit = None
    for candidate in _ways_to_split(sheet):
        if table := find_table(candidate, POSITIONS, mapping, gives_positions, refine_column):
            body = candidate.head[table.header.body_start :]
            if not any(any(cells[len(table.columns) :]) for _, cells in body):
                return read_by_header(table)
            misfit = misfit or table
    if misfit:
        return read_by_header(misfit)  # which names the row that is too long
    grid = as_grid(sheet, least_numbered=6)
    return _read_motion_capture(grid, path) or read_by_order(grid, path)


def _ways_to_split(sheet: Sheet) -> Iterator[Sheet]:
    """Yield the sheet as it is, then transposed, and then, if it speaks of latitudes, split at each delimiter."""
    yield sheet
    if turned := _transposed(sheet):
        yield turned
    # The delimiter is chosen by the numbers that it yields, and degrees with minutes or a letter are no numbers.
    if sheet.path.suffix.lower() not in WORKBOOK_SUFFIXES:
        headings = [cell for _, cells in sheet.head for cell in cells if "lat" in cell.casefold()]
        if headings:
            for delimiter in "\t;,| ":
                yield read_delimited(sheet.path, delimiter)


def _transposed(sheet: Sheet) -> Sheet | None:
    """Turn a sheet of a few long rows so that each microphone is a row, under any titles. Return None for others."""
    rows = [cells for _, cells in sheet.head if sum(map(bool, cells)) > 2]
    if not 2 <= len(rows) <= 8 or len(rows[-1]) >= HEAD_ROWS:
        return None
    titles = [row for row in sheet.head if row[1] not in rows]
    turned = [*titles, *enumerate(map(list, zip_longest(*rows, fillvalue="")), max(sheet.head[-1][0], 1) + 1)]
    return replace(sheet, head=turned, stream=turned.__iter__)


def read_by_header(table: HeadedTable) -> Positions:
    """Read positions, with their names, channels, groups and errors, from columns that have their roles."""
    if next(islice(table.rows(), MOST_POSITIONS, None), None):
        raise InputError(f"{table.path}: it has over {MOST_POSITIONS:,} rows. Give one for each microphone.")
    table = with_hemisphere_columns(table)
    headings = [column.heading for column in table.columns]
    is_ours = has_saved_fields(headings) or {"sigma", "file", "channel"} <= set(headings)
    saved = [column for column in table.columns if is_ours and column.heading in SAVED_KEYS]
    reader = LengthReader(table)
    points, system = read_coordinates(reader, is_ours=is_ours)
    used = reader.used
    parts = describe_roles(used)
    if {"z", "depth", "elevation", "colatitude"}.isdisjoint(used):
        parts.append("no heights")
    if reader.units:
        parts.append(f"in {' and '.join(reader.units)}")
    sigmas = None
    if (sigma := table.find("sigma")) and not is_ours:
        peers = [column for role, column in used.items() if role in ("x", "y", "westing", "southing", "radius")]
        sigmas = table.numbers(sigma) * reader.factor(sigma, peers)
    group = table.find("group")
    name = min(table.having("name"), key=lambda column: column.rank, default=None)
    channel, numbers = _channel_numbers(table, name, [*used.values(), sigma, group])
    name = name or channel
    more = {"sigma": sigma, "group": group, "channel": channel, "name": None if name == channel else name}
    parts += describe_roles(more)
    also_read = [*filter(None, more.values()), *saved]
    check_side_columns(reader, points, also_read)
    ignored = unread_columns(table.columns, (*used.values(), *also_read))
    positions = Positions(
        as_points(points),
        covariances=None if sigmas is None else isotropic_covariances(sigmas),
        groups=_groups(table, group) if group else None,
        crs=system,
        names=table.texts(name) if name else None,
        reading=describe_reading(table.path, parts, ignored),
    )
    if saved:
        positions = with_saved_fields(positions, _saved_rows(table, saved), table.path)
    return positions.sorted_by_channel(numbers) if numbers else positions


def _saved_rows(table: HeadedTable, columns: list[Column]) -> list[dict[str, object]]:
    """Read the fields that our own microphones.csv holds beside each position, however a spreadsheet spells numbers."""
    cells = [table.numbers(column).tolist() if table.is_numeric(column) else table.texts(column) for column in columns]
    return [dict(zip((column.heading for column in columns), row)) for row in zip(*cells)]


def _channel_numbers(
    table: HeadedTable, name: Column | None, used: list[Column | None]
) -> tuple[Column | None, list[int]]:
    """Find the column that numbers the channels, and its numbers. There are none if the rows' order counts."""
    if channel := table.find("channel"):
        texts = table.texts(channel)
        if numbers := numbers_in(texts):
            return channel, numbers
        if not table.is_numeric(channel):
            return channel, []
        # Each device's channels may be counted anew.
        counted = table.numbers(channel)
        if not ((np.diff(counted) == 1) | (counted[1:] == counted[0])).all():
            raise ambiguous(
                table.path, f"'{channel.label}' does not give each row a number of its own", channel, IGNORE
            )
        return None, []
    for column in table.columns:
        numbers = numbers_in(table.texts(column)) if column not in used and column.role in (None, "name") else None
        if numbers and not column.is_declared and _is_shuffled_count(numbers):
            if column == name and MICROPHONE_NAME.fullmatch(table.texts(column)[0]):
                return column, numbers
            if table.is_numeric(column):
                cause = f"'{column.label}' numbers the rows out of order, and may or may not be the channel"
                raise ambiguous(table.path, cause, column, "channel")
    return None, []


def _is_shuffled_count(numbers: list[int]) -> bool:
    """Tell whether distinct numbers count up from 0 or 1 without gaps, but stand out of order."""
    return min(numbers) <= 1 and max(numbers) - min(numbers) == len(numbers) - 1 and numbers != sorted(numbers)


def _groups(table: HeadedTable, column: Column) -> list[str]:
    """Read each microphone's group, and refuse a column whose merged cells have lost their text."""
    groups = table.texts(column)
    sizes = Counter(filter(None, groups))
    if max(sizes.values(), default=0) == 1 and groups[0] and not groups[1]:
        raise InputError(
            f"{table.path}: each group in '{column.label}' has one row, as when merged cells are saved as text. "
            "Write the group's name in each of its rows."
        )
    return groups


def _read_motion_capture(grid: Grid, path: Path) -> Positions | None:
    """Read a log with x, y and z for each microphone and the loudspeaker. Return None for other tables."""
    columns = label_columns(grid.header or [], grid.captions, WIDE, {})
    # By microphone number, which is None for the loudspeaker, and axis.
    tracked: dict[tuple[int | None, str], Column] = {}
    for column in columns:
        if match := _TRACKED.fullmatch(heading_keys(column.heading)[0]):
            tracked[int(match[1]) if match[1] else None, match[2]] = column
    if not (numbers := sorted({number for number, _ in tracked if number is not None})):
        return None
    grid.check_numbers(path, [column.index for column in tracked.values()])
    stated = {column.unit for column in tracked.values() if column.unit in METRES}
    usual = stated.pop() if len(stated) == 1 else caption_unit(path, tracked.values(), METRES)
    series = {key: grid.values[:, c.index] * METRES[c.unit or usual or "m"] for key, c in tracked.items()}
    time = next((column for column in columns if column.role == "time"), None)
    walked = []
    if time and all((None, axis) in series for axis in "xyz"):
        walked = [
            grid.values[:, time.index] * SECONDS.get(time.unit or "s", 1),
            *(series[None, axis] for axis in "xyz"),
        ]
    points = row_medians(np.array([[series[number, axis] for axis in "xyz"] for number in numbers]))
    parts = [f"the median place of each of {len(numbers)} microphones", f"in {long_name(usual or 'm')}"]
    ignored = unread_columns(columns, (*tracked.values(), time))
    return Positions(points, as_path(np.transpose(walked)), reading=describe_reading(path, parts, ignored))


def read_by_order(grid: Grid, path: Path) -> Positions:
    """Read a grid's columns as x, y and z by their order. Headings that could mean something else are refused."""
    columns = label_columns(grid.header or [""] * grid.values.shape[1], grid.captions, POSITIONS, {})
    named = [c for c in columns if not (grid.is_text(c.index) or _NO_HEADING.fullmatch(heading_keys(c.heading)[0]))]
    # Three long rows are x, y and z, under the microphones' names.
    if named and not (len(grid.values) == 3 < len(named) and not grid.labels):
        raise _unknown_headings(path, named)
    numeric = grid.numeric_columns(path)
    values = grid.values[:, numeric]
    _check_not_surveyed(grid, numeric, path)
    if len(values) > 3 and values.shape[1] in (3, 4) and (np.diff(values[:, 0]) == 1).all():
        if values.shape[1] == 3 and values[0, 0] == 1:
            raise InputError(
                f"{path}: the first of its three columns counts up, so it may not be x. Add a header: x, y, z."
            )
        values = values[:, -3:]
    stated = {columns[k].unit for k in numeric[-3:]}
    if len(stated) > 1:
        raise InputError(f"{path}: its columns have units, but no names. Add a header: x, y, z.")
    unit = stated.pop() or caption_unit(path, columns[numeric[-1] :], METRES)
    if not unit and looks_like_degrees(as_points(values)):
        raise InputError(
            f"{path}: its numbers look like degrees, and no header says what they are. "
            "Add one, such as 'latitude, longitude, height' or 'x (m), y (m), z (m)'."
        )
    unit = unit or "m"
    parts = ["x, y, z by their order, for want of a header", f"in {long_name(unit)}"]
    points = as_points(values) * METRES[unit]
    labels = grid.labels or [""]
    numbers = numbers_in(labels) if len(labels) == len(points) and MICROPHONE_NAME.fullmatch(labels[0]) else None
    positions = Positions(points, reading=describe_reading(path, parts))
    return positions.sorted_by_channel(numbers) if numbers else positions


def _check_not_surveyed(grid: Grid, numeric: list[int], path: Path) -> None:
    """Refuse a table without a header whose columns may be a surveyor's, or whose text may give a unit or a direction.

    Point files come as PNEZD and as PENZD (point, northing, easting, height, description), which are mirror images.
    """
    for index, words in grid.words.items():
        if index > numeric[-1] and (unit_named(words.text) not in (None, "m") or hemispheres_in(words.text)):
            raise InputError(
                f"{path}, line {words.line}: no header says what '{words.text[:40]}' means. "
                "Add one, as in x, y, z, unit."
            )
    values = grid.values[:, numeric]
    values = values[np.isfinite(values[:, :3]).all(1)]
    if len(numeric) not in (3, 4, 5) or len(values) < 3:
        return
    is_numbered = len(numeric) > 3 and not (values[:, 0] % 1).any() and len(set(values[:, 0])) == len(values)
    is_named = bool(grid.labels) and not MICROPHONE_NAME.fullmatch((grid.labels or [""])[0])
    is_described = any(k > numeric[-1] for k in grid.words) or len(numeric) == 5
    plan = values[:, 1:3] if is_numbered else values[:, :2]
    # Surveyors put their origin far off, at 100, 1000 or more, so that no coordinate is negative.
    is_far_off = (np.abs(plan).min(0) > np.maximum(np.ptp(plan, axis=0), 50)).all()
    has_points = (is_numbered and len(values) > 3) or bool(grid.labels)
    if (is_described and (is_numbered or is_named)) or (has_points and is_far_off) or looks_like_northing_first(plan):
        raise InputError(
            f"{path}: it looks like a surveyor's point file, and no header says whether northings or eastings come "
            "first. Add one, such as 'point, northing, easting, z, description'."
        )


def _unknown_headings(path: Path, columns: list[Column]) -> InputError:
    """Make the error for headings that do not give positions."""
    roles = {column.role for column in columns}
    headings = ", ".join(f"'{column.label}'" for column in columns[:8])
    if any(re.fullmatch("theta|phi|\u03b8|\u03c6", heading_keys(column.heading)[0]) for column in columns):
        return InputError(
            f"{path}: theta and phi have two conventions. Name them azimuth, and elevation or colatitude."
        )
    if roles & {"azimuth", "bearing"}:
        return InputError(f"{path}: it gives directions but no distances. Add a column 'radius'.")
    unknown = next((column for column in columns if not column.role), columns[0])
    return ambiguous(
        path, f"the headings {headings} do not say which are x and y", unknown, "y" if "x" in roles else "x"
    )
