"""Which columns are microphones, in a table with one row for each event."""

from collections import Counter
from dataclasses import replace

import numpy as np

from ...stages.core import InputError
from ..tables.cells import is_measure
from ..tables.columns import (
    DECLARED,
    Column,
    ColumnMap,
    ambiguous,
    join_names,
    label_columns,
    with_role,
)
from ..tables.grid import Grid
from ..tables.units import split_unit
from ..tables.vocabulary import IGNORE, MICROPHONE_NAME, WIDE, name_in, stem_and_number, wide_role
from .quantities import side_columns
from .wide_headings import OWN_COLUMNS, marked_names


def assign_roles(grid: Grid, source: str, mapping: ColumnMap, notes: list[str]) -> list[Column]:
    """Give each column its role, and leave out the empty ones that pad a table at its sides.

    notes: gets a sentence for each guess that the user should know of.
    """
    columns = label_columns(grid.header or [""] * grid.values.shape[1], grid.captions, WIDE, mapping)
    if marked := marked_names(grid.header or []):
        return _roles_by_marks(columns, marked, mapping)
    # "time (mic 1)", "time (mic 2)"... are arrivals, and not the events' times.
    numbered = [c for c in columns if c.role == "time" and not c.is_declared and any(map(str.isdigit, c.heading))]
    if len(numbered) > 2:
        columns = with_role(columns, numbered, None)
    columns = _roles_by_header(columns, grid, source) if grid.header else _roles_by_cells(columns, grid, source, notes)
    columns = _with_clock_as_time(columns, grid)
    columns = with_role(columns, side_columns(_microphones(columns)), IGNORE)
    if not _microphones(columns):
        raise InputError(f"{source}: no column is a microphone's. Give one for each, or name them with --column.")
    if not has_event_column(grid.header):
        columns = _without_leading_counters(columns, grid, source, notes)
    _check_strangers(_microphones(columns), grid, source, notes)
    return columns


def _microphones(columns: list[Column]) -> list[Column]:
    return [column for column in columns if column.role == "microphone"]


def _roles_by_marks(columns: list[Column], marked: dict[int, str], mapping: ColumnMap) -> list[Column]:
    """Assign the roles in a table that micsurvey wrote with all microphones' names marked, given by column."""
    leading = columns[: min(marked)]
    leading = with_role(leading, [column for column in leading if column.role == "event"], IGNORE)
    ignored = {name.strip().casefold() for name, role in mapping.items() if role == IGNORE}
    return leading + [
        Column(index, name, IGNORE if name.casefold() in ignored else "microphone", DECLARED)
        for index, name in marked.items()
    ]


def _roles_by_header(columns: list[Column], grid: Grid, source: str) -> list[Column]:
    """Assign the roles in a table with a header."""
    used = [c.index for c in columns if c.heading or c.index in grid.words or grid.has_numbers(c.index)]
    stems = Counter(_stem(column) for column in columns if column.heading)
    family = next((stem for stem, count in stems.most_common() if stem is not None and count > 2), None)
    return [
        _decide_role(column, grid, source, family, column.index == used[0])
        for column in columns[used[0] : used[-1] + 1]
    ]


def _roles_by_cells(columns: list[Column], grid: Grid, source: str, notes: list[str]) -> list[Column]:
    """Take each column of numbers for a microphone, in a table without a header."""
    numeric = grid.numeric_columns(source)
    if numeric[0] > len(grid.words) or numeric[-1] < len(columns) - 2 - len(grid.words):
        notes.append(f"{source}: empty columns at the sides were ignored. Add a header if they are microphones.")
    return [replace(columns[k], role="microphone" if k in numeric else None) for k in sorted({*numeric, *grid.words})]


def _without_leading_counters(columns: list[Column], grid: Grid, source: str, notes: list[str]) -> list[Column]:
    """Take the first supposed microphones for the events' times or numbers, if they only rise."""
    microphones = _microphones(columns)
    while len(microphones) > 1 and not microphones[0].is_declared:
        leading, *microphones = microphones
        values = grid.values[:, leading.index]
        if not _counts_events(values, grid.values[:, [column.index for column in microphones]]):
            break
        notes.append(f"{source}: column {leading.index + 1} only rises, and was taken for a time or an index.")
        is_time = not is_counter(values) and all(column.role != "time" for column in columns)
        columns = with_role(columns, [leading], "time" if is_time else "event")
    return columns


def _check_strangers(microphones: list[Column], grid: Grid, source: str, notes: list[str]) -> None:
    """Refuse a heading of another kind among mic1, mic2 and so on. In micsurvey's own tables, only note it."""
    numbered = [c for c in microphones if _stem(c) and MICROPHONE_NAME.fullmatch(split_unit(c.heading)[0])]
    odd = [c for c in microphones if c.heading and not c.is_declared and _stem(c) is None and not name_in(c.heading)]
    if odd and len(numbered) >= max(4, 2 * len(odd)):
        if (grid.header or [""])[0] not in OWN_COLUMNS:
            raise ambiguous(source, f"'{odd[0].label}' may or may not be a microphone", odd[0], IGNORE)
        notes.append(f"{source}: {join_names([column.label for column in odd])} counted among the microphones.")


def _stem(column: Column) -> str | None:
    """Return what stands before the number in a heading, such as "mic", or None if it has no number."""
    stem, _ = stem_and_number(split_unit(column.heading)[0]) or (None, 0)
    return stem


def _decide_role(column: Column, grid: Grid, source: str, family: str | None, leading: bool) -> Column:
    """Take a column for a microphone, unless its heading or its cells say otherwise.

    family: what most of the table's names begin with.
    leading: whether it is the table's first column.
    """
    k, role = column.index, column.role
    if column.is_declared or role in ("time", "quality") or (role == "unit" and not grid.has_numbers(k)):
        return column
    if k in grid.words and is_measure(grid.words[k].text):
        grid.check_numbers(source, [k])
    if grid.is_text(k):
        if not role and ((grid.has_numbers(k) and not leading) or (family is not None and _stem(column) == family)):
            cause = f"'{column.label}' mostly holds words, such as '{grid.words[k].text[:40]}'"
            raise InputError(
                f"{source}: {cause}. If it is a microphone, empty those cells. "
                f"If not, give --column '{column.label}' ignore."
            )
        return replace(column, role=None)
    # Among names of all kinds, "X" or "N" is one more.
    is_aside = role and (family is not None or not grid.has_numbers(k) or len(column.heading) > 4)
    if is_aside or (leading and (role == "event" or column.heading == "#")):
        return replace(column, role=IGNORE)
    return replace(column, role="microphone")


def _with_clock_as_time(columns: list[Column], grid: Grid) -> list[Column]:
    """Take times of day among columns of plain numbers for the events' times, whatever their heading."""
    microphones = [column for column in columns if column.role == "microphone"]
    clocks = [column for column in microphones if column.index in grid.clocks and not column.is_declared]
    if len(clocks) >= len(microphones) / 2:
        return columns
    time = None if any(column.role == "time" for column in columns) else next(iter(clocks), None)
    return [replace(c, role="time" if c == time else IGNORE) if c in clocks else c for c in columns]


def has_event_column(header: list[str] | None) -> bool:
    """Tell whether one of the first headings describes each event, which shows that rows are events."""
    return any(wide_role(name) in ("time", "quality") or name.casefold() == "event" for name in (header or [])[:3])


def is_counter(column: np.ndarray) -> bool:
    """Tell whether a column's values rise by exactly 1 from row to row."""
    return len(column) > 2 and bool(np.isfinite(column).all() and (np.diff(column) == 1).all())


def _counts_events(column: np.ndarray, others: np.ndarray) -> bool:
    """Tell whether a column (events,) is a time or an index, given the other microphones' columns."""
    if is_counter(column):
        return True
    if len(column) < 8 or not np.isfinite(column).all() or (np.diff(column) < 0).any() or not np.ptp(column):
        return False
    # A rising column is a microphone all the same if the others rise with it, as arrivals on one clock do.
    gaps = (others - column[:, None])[np.isfinite(others)]
    return bool(gaps.size and np.diff(np.quantile(gaps, [0.25, 0.75]))[0] > 0.25 * np.ptp(column))
