"""Tables with one row for each value: loggers' output, and Raven's selection tables."""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...stages.core import InputError, row_medians
from ..audio.folders import natural_order
from ..limits import MOST_CHANNELS, check_cells
from ..tables.clock_times import Clock, clock_time
from ..tables.columns import Column, ColumnMap, ambiguous, caption_unit, listed, only, reading
from ..tables.headed import Headed, find_header
from ..tables.headings import LONG, MICROPHONE, numbers_in
from ..tables.sheets import Sheet
from ..tables.units import SECONDS, split_unit, unit_named
from .differences import by_microphone, from_pairs
from .events import by_closeness, by_rank, by_turns, clashes
from .long_pairs import REFERENCES, SIDES, pair_columns, rows_pairs
from .pairs import RELATIVE_TO
from .quantities import (
    DIFFERENCE_WORDS,
    check_captions,
    check_meaning,
    seconds_per_unit,
    unknown_unit,
    unknown_words,
    with_units_last,
)
from .table import VALUE_UNITS, Table, in_one_unit, unit_told

# The roles that can give the values, the likeliest first; and those of them that are times on one clock.
_VALUES, _CLOCKED = ("onset", "value", "start", "reading", "qualified", "time"), ("onset", "start", "time")
# The share of rows that may contradict another of their event.
_FEW_CLASHES = 0.1
_VOCABULARY = {
    **LONG,
    "microphone": [*LONG["microphone"], "(mic|microphone|channel|sensor)?pair"],
    "reference": REFERENCES,
    "side": SIDES,
    "value": [*LONG["value"], f"(time|range|distance|path)?({DIFFERENCE_WORDS})t?|timedelay"],
    # Values with more words to their heading, each of which is checked.
    "qualified": ["(range|dist|distance|toa|tdoa|tof|arrival|delay)[a-z]+[0-9]*|rtt.*|(roundtrip|twoway).*|ticks"],
}


def long_table(sheet: Sheet, mapping: ColumnMap) -> Table | None:
    """None unless a header names a column of microphones and one of values, and the microphones come round again."""
    table = find_header(sheet, _VOCABULARY, mapping, _suffice)
    if not table or not (value := _value_column(table)):
        return None
    table = replace(table, columns=[_as_recorder_if_so(table, column, value) for column in table.columns])
    pairs = None
    if sides := pair_columns(table, value):
        columns, pairs = rows_pairs(table, *sides)
        sources, labels = list(sides), [f"{microphone}-{reference}" for microphone, reference in pairs]
    elif heard := _microphones(table):
        sources, columns, labels = heard
    else:
        return None
    if len(set(columns.tolist())) > len(columns) / 3:
        return None
    path, kept = sheet.path, columns >= 0
    values, is_clock = _numbers_or_times(table, value)
    above = [cells for _, cells in sheet.head[: table.first] if cells != table.header]
    stated, unknown = ("s", None) if is_clock else _stated_unit(path, value)
    units = table.find("unit")
    unit = in_one_unit(path, values[:, None], [stated] if stated else [], table.texts(units) if units else [])
    unit = unit or caption_unit(path, [value], VALUE_UNITS) or ("s" if value.role in ("onset", "start") else None)
    in_captions = check_captions(path, above)
    unknown = unknown or (None if unit else in_captions)
    unit = None if unknown else unit
    time, moments = None if value.role in _CLOCKED else table.find("time"), None
    if time:
        moments, is_clock = _numbers_or_times(table, time)
        moments = moments[kept] * (1 if is_clock else seconds_per_unit(path, time))
    columns, values = columns[kept], values[kept]
    events, key, how = _events(table, kept, columns, values, moments, value.role in _CLOCKED)
    check_cells(path, (events.max() + 1) * len(labels))
    matrix, clash = np.full((events.max() + 1, len(labels)), np.nan), clashes(events, columns, values)
    matrix[events, columns] = values
    matrix[events[clash], columns[clash]] = np.nan
    if value.role in _CLOCKED:
        times: np.ndarray | None = row_medians(matrix) * SECONDS.get(unit or "s", 1)
    else:
        times = None if moments is None else np.bincount(events, moments) / np.bincount(events)
    if times is not None and np.isfinite(times).all() and np.ptp(times) > 0:
        matrix, times = matrix[np.argsort(times, kind="stable")], np.sort(times)
    else:
        times = None
    parts = [
        f"one row for each value of {value.label}",
        *unit_told(unit),
        f"{len(matrix)} events {how}",
        f"microphones {listed(labels)} by {' and '.join(column.label for column in sources)}",
    ]
    ignored = [c for c in table.columns if c.heading and c not in (*sources, value, units, time, key)]
    result = Table(matrix, labels, times, None, sheet.notes, unit, reading(path, parts, ignored), unknown)
    if pairs:
        return from_pairs(path, result, pairs)
    return by_microphone(path, result, [value.heading.replace("_", " "), *map(" ".join, above)])


def _numbers_or_times(table: Headed, column: Column) -> tuple[np.ndarray, bool]:
    """Read a column (rows,), and tell whether it holds times of day. Those become seconds on one `Clock`."""
    values = table.numbers(column)
    if not any(map(clock_time, table.sample(column))):
        return values, False
    clock = Clock(table.path)
    for row, (line, cells) in enumerate(table.rows()):
        if (seconds := clock.seconds(line, cells[column.index])) is not None:
            values[row] = seconds
    return clock.past_midnight(values), True


def _stated_unit(path: Path, value: Column) -> tuple[str | None, str | None]:
    """Check the values' heading. Return its unit, and what it has in a unit's place if that is not understood."""
    check_meaning(path, [value])
    [moved] = with_units_last(path, [value])
    # The name of a reference is no unit.
    moved = replace(moved, heading=re.sub(rf"(?i){RELATIVE_TO}[^)\]]*", "", moved.heading))
    unknown = unknown_unit(path, [moved])
    if value.role == "qualified" and not unknown and unknown_words(split_unit(moved.heading)[0]):
        raise ambiguous(path, f"'{value.label}' may or may not hold the arrivals or distances", value, "value")
    return moved.unit, unknown


def _suffice(roles: set[str | None]) -> bool:
    # A table with one row for each event may have "mic1", "mic2" and "time" too.
    if "side" in roles and "value" in roles:
        return True
    return bool(roles & {"microphone", "recorder"} and roles & set(_VALUES))


def _value_column(table: Headed) -> Column | None:
    told = [column for column in table.having("value") if column.rank < 0]
    found = next(filter(None, [told, *map(table.having, _VALUES)]), [])
    return only(table.path, found, "the values")


def _as_recorder_if_so(table: Headed, column: Column, value: Column) -> Column:
    """In the field, a "unit" is a recorder."""
    cells = set(table.sample(column)) if column.role == "unit" and column.rank >= 0 else set()
    is_recorder = cells and not any(map(unit_named, cells)) and (len(cells) > 1 or value.unit)
    return replace(column, role="recorder") if is_recorder else column


def _microphones(table: Headed) -> tuple[list[Column], np.ndarray, list[str]] | None:
    """The columns that tell them apart, each row's microphone (-1 for none), and their names in order."""
    candidates = table.having("recorder") + sorted(table.having("microphone"), key=lambda column: column.rank)
    candidates = [column for column in candidates if column.rank < 0] or candidates
    if not candidates:
        return None
    labelled = {column: table.labels(column) for column in candidates}
    together = np.zeros(1, int)
    for codes, texts in labelled.values():
        together = np.unique(together * len(texts) + codes, return_inverse=True)[1]
    alone = [column for column, (_, texts) in labelled.items() if len(texts) == together.max() + 1]
    sources = [min(alone, key=lambda column: (column.role == "recorder", column.rank))] if alone else candidates
    firsts = np.unique(together, return_index=True)[1]
    names = [":".join(filter(None, (labelled[c][1][labelled[c][0][row]] for c in sources))) for row in firsts]
    labels = sorted(set(names) - {""}, key=natural_order)
    if len(sources) == 1 and sources[0].role == "microphone":
        labels = _with_unheard(labels, channels=sources[0].rank == 0)
    places = {label: k for k, label in enumerate(labels)}
    return sources, np.array([places.get(name, -1) for name in names])[together], labels


def _with_unheard(labels: list[str], *, channels: bool) -> list[str]:
    """Numbered ones, with those that never occur, so that each keeps its number. Large numbers are only names."""
    numbers = numbers_in(labels)
    if not numbers or not (labels[0].isdecimal() or MICROPHONE.fullmatch(labels[0])):
        return labels
    if max(numbers) > (MOST_CHANNELS if channels else min(2 * len(labels), MOST_CHANNELS)):
        return labels
    known, stem = dict(zip(numbers, labels)), labels[0].rstrip("0123456789")
    return [known.get(number, f"{stem}{number}") for number in range(min(*numbers, 1), max(numbers) + 1)]


def _events(
    table: Headed, kept: np.ndarray, columns: np.ndarray, values: np.ndarray, moments: np.ndarray | None, clocked: bool
) -> tuple[np.ndarray, Column | None, str]:
    """Each row's event, the column that told it, and how. A column such as "Call" may be only an annotation."""

    def holds(events: np.ndarray) -> bool:
        return bool(events.max() < len(events) / 3 and clashes(events, columns, values).mean() <= _FEW_CLASHES)

    keys = sorted(table.having("event"), key=lambda column: column.rank)
    for key in keys:
        if holds(events := np.unique(table.labels(key)[0][kept], return_inverse=True)[1]):
            return events, key, f"by {key.label}"
    guesses: list[tuple[Callable[[], np.ndarray | None], str]]
    if clocked:
        guesses = [(lambda: by_closeness(values, columns), "by closeness in time")]
    elif moments is not None:
        guesses = [
            (lambda: np.unique(moments, return_inverse=True)[1], "by time"),
            (lambda: by_turns(columns, moments), "by the microphones' turns"),
            (lambda: by_closeness(moments, columns), "by closeness in time"),
        ]
    else:
        guesses = [
            (lambda: by_turns(columns), "by the microphones' turns"),
            (lambda: by_rank(columns, values), "by their order at each microphone"),
        ]
    for guess, how in guesses if not (keys and keys[0].rank < 0) else ():
        if (guessed := guess()) is not None and holds(guessed):
            return guessed, None, how
    cause = f"'{keys[0].label}' gives a microphone two values in one event" if keys else "no column tells the events"
    raise InputError(f"{table.path}: {cause}, and the rows' order does not. Number the events in a column 'event'.")
