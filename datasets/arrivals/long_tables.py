"""Tables with one row for each value: loggers' output, and Raven's selection tables."""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...stages.core import InputError, row_medians
from ..audio.folders import natural_order
from ..limits import MOST_CHANNELS, check_cells
from ..tables.clock_times import Clock, clock_time
from ..tables.columns import (
    Column,
    ColumnMap,
    ambiguous,
    describe_reading,
    join_names,
    only,
    unread_columns,
)
from ..tables.headed import HeadedTable, find_table
from ..tables.sheets import Sheet
from ..tables.units import SECONDS, split_unit, unit_named
from ..tables.vocabulary import LONG, MICROPHONE_NAME, numbers_in
from .differences import by_microphone, from_pairs
from .events import by_closeness, by_rank, by_turns, clashes
from .long_pairs import REFERENCES, SIDES, pair_columns, rows_pairs
from .pairs import RELATIVE_TO, Pair
from .quantities import (
    DIFFERENCE_WORDS,
    check_meaning,
    seconds_per_unit,
    unknown_unit,
    unknown_words,
    with_units_last,
)
from .table import Table, describe_unit, in_one_unit, unit_with_captions

# The roles that can give the values, the likeliest first.
_VALUES = ("onset", "value", "start", "reading", "qualified", "time")
# Those of them that are times on one clock.
_CLOCKED = ("onset", "start", "time")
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


class _Microphones(NamedTuple):
    """The microphones, or the pairs of microphones, that a table's rows belong to.

    columns: the columns that tell them apart.
    by_row: (rows,) each row's index into `names`, or -1 for none.
    pairs: the pair behind each name, if the values are differences.
    """

    columns: list[Column]
    by_row: np.ndarray
    names: list[str]
    pairs: list[Pair] | None = None


class _Events(NamedTuple):
    """The events that a table's rows belong to.

    by_row: (rows,) each row's event, counted from 0.
    column: the column that numbers them, if one does.
    method: how they were told apart, in words for the user.
    """

    by_row: np.ndarray
    column: Column | None
    method: str


def long_table(sheet: Sheet, mapping: ColumnMap) -> Table | None:
    """Read a sheet that has one row for each value.

    Returns None unless a header names a column of microphones and one of values, and each microphone has several rows.
    """
    table = find_table(sheet, _VOCABULARY, mapping, _has_needed_roles)
    if not table or not (value := _value_column(table)):
        return None
    table = replace(table, columns=[_unit_as_recorder(table, column, value) for column in table.columns])
    microphones = _find_pairs(table, value) or _find_microphones(table)
    if not microphones or len(set(microphones.by_row.tolist())) > len(microphones.by_row) / 3:
        return None
    path = sheet.path
    captions = table.header.titles

    values, is_clock = _numbers_or_times(table, value)
    stated, unknown = ("s", None) if is_clock else _stated_unit(path, value)
    units = table.find("unit")
    unit = in_one_unit(path, values[:, None], [stated] if stated else [], table.texts(units) if units else [])
    unit, unknown_in_captions = unit_with_captions(path, unit, [value], captions)
    if not unit and value.role in ("onset", "start"):
        unit = "s"
    else:
        unknown = unknown or unknown_in_captions
    if unknown:
        unit = None

    kept = microphones.by_row >= 0
    is_clocked = value.role in _CLOCKED
    time = None if is_clocked else table.find("time")
    moments = None
    if time:
        moments, is_clock = _numbers_or_times(table, time)
        moments = moments[kept] * (1 if is_clock else seconds_per_unit(path, time))
    channels, values = microphones.by_row[kept], values[kept]
    events = _find_events(table, kept, channels, values, moments, is_clocked)
    matrix = _as_matrix(path, events.by_row, channels, values, len(microphones.names))

    times: np.ndarray | None = None
    if is_clocked:
        times = row_medians(matrix) * SECONDS.get(unit or "s", 1)
    elif moments is not None:
        times = np.bincount(events.by_row, moments) / np.bincount(events.by_row)
    if times is not None and np.isfinite(times).all() and np.ptp(times) > 0:
        matrix, times = matrix[np.argsort(times, kind="stable")], np.sort(times)
    else:
        times = None

    parts = [
        f"one row for each value of {value.label}",
        describe_unit(unit),
        f"{len(matrix)} events {events.method}",
        f"microphones {join_names(microphones.names)} by {' and '.join(each.label for each in microphones.columns)}",
    ]
    ignored = unread_columns(table.columns, (*microphones.columns, value, units, time, events.column))
    result = Table(
        matrix, microphones.names, times, None, sheet.notes, unit, describe_reading(path, parts, ignored), unknown
    )
    if microphones.pairs:
        return from_pairs(path, result, microphones.pairs)
    return by_microphone(path, result, [value.heading.replace("_", " "), *map(" ".join, captions)])


def _as_matrix(path: Path, events: np.ndarray, channels: np.ndarray, values: np.ndarray, count: int) -> np.ndarray:
    """Arrange the rows' values as (events, count). A cell is NaN if no row fills it, or if two rows disagree on it."""
    check_cells(path, (events.max() + 1) * count)
    matrix = np.full((events.max() + 1, count), np.nan)
    matrix[events, channels] = values
    clashing = clashes(events, channels, values)
    matrix[events[clashing], channels[clashing]] = np.nan
    return matrix


def _find_pairs(table: HeadedTable, value: Column) -> _Microphones | None:
    """Find each row's pair of microphones, if the values are differences between two."""
    if not (sides := pair_columns(table, value)):
        return None
    by_row, pairs = rows_pairs(table, *sides)
    return _Microphones(list(sides), by_row, [f"{microphone}-{reference}" for microphone, reference in pairs], pairs)


def _numbers_or_times(table: HeadedTable, column: Column) -> tuple[np.ndarray, bool]:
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


def _has_needed_roles(roles: set[str | None]) -> bool:
    """Tell whether a header with these roles names both microphones and values."""
    # A table with one row for each event may have "mic1", "mic2" and "time" too.
    if "side" in roles and "value" in roles:
        return True
    return bool(roles & {"microphone", "recorder"} and roles & set(_VALUES))


def _value_column(table: HeadedTable) -> Column | None:
    """Choose the column of values: the one that the user declared, or else the one with the likeliest role."""
    declared = [column for column in table.having("value") if column.is_declared]
    candidates = next(filter(None, [declared, *map(table.having, _VALUES)]), [])
    return only(table.path, candidates, "the values")


def _unit_as_recorder(table: HeadedTable, column: Column, value: Column) -> Column:
    """Take a column "unit" for the recorder, as field workers use the word, if its cells name no units."""
    cells = set(table.sample(column)) if column.role == "unit" and not column.is_declared else set()
    is_recorder = cells and not any(map(unit_named, cells)) and (len(cells) > 1 or value.unit)
    return replace(column, role="recorder") if is_recorder else column


def _find_microphones(table: HeadedTable) -> _Microphones | None:
    """Find each row's microphone, from the columns of recorders and channels."""
    candidates = table.having("recorder") + sorted(table.having("microphone"), key=lambda column: column.rank)
    candidates = [column for column in candidates if column.is_declared] or candidates
    if not candidates:
        return None
    labelled = {column: table.labels(column) for column in candidates}
    # Each distinct combination of the candidates' labels is one microphone.
    together = np.zeros(1, int)
    for codes, texts in labelled.values():
        together = np.unique(together * len(texts) + codes, return_inverse=True)[1]
    # One column is enough if it has as many labels as there are combinations.
    alone = [column for column, (_, texts) in labelled.items() if len(texts) == together.max() + 1]
    sources = [min(alone, key=lambda column: (column.role == "recorder", column.rank))] if alone else candidates
    firsts = np.unique(together, return_index=True)[1]
    source_labels = [labelled[column] for column in sources]
    names = [":".join(filter(None, (texts[codes[row]] for codes, texts in source_labels))) for row in firsts]
    labels = sorted(set(names) - {""}, key=natural_order)
    if len(sources) == 1 and sources[0].role == "microphone":
        labels = _fill_numbering(labels, channels=sources[0].rank == 0)
    places = {label: k for k, label in enumerate(labels)}
    return _Microphones(sources, np.array([places.get(name, -1) for name in names])[together], labels)


def _fill_numbering(labels: list[str], *, channels: bool) -> list[str]:
    """Add the numbered microphones that never occur, so that each keeps its number.

    channels: whether the labels are channels. Otherwise large numbers are only names, and nothing is added.
    """
    numbers = numbers_in(labels)
    if not numbers or not (labels[0].isdecimal() or MICROPHONE_NAME.fullmatch(labels[0])):
        return labels
    if max(numbers) > (MOST_CHANNELS if channels else min(2 * len(labels), MOST_CHANNELS)):
        return labels
    known = dict(zip(numbers, labels))
    stem = labels[0].rstrip("0123456789")
    return [known.get(number, f"{stem}{number}") for number in range(min(*numbers, 1), max(numbers) + 1)]


def _find_events(
    table: HeadedTable,
    kept: np.ndarray,
    channels: np.ndarray,
    values: np.ndarray,
    moments: np.ndarray | None,
    clocked: bool,
) -> _Events:
    """Group rows into events: by a column that numbers them, or else by their times or their order.

    kept: (all rows,) true for the rows that have a microphone. The other arrays hold only those.
    channels: each row's microphone.
    moments: each row's time in seconds, if the table has a column of them.
    clocked: whether the values themselves are times on one clock.
    """

    def is_plausible(events: np.ndarray) -> bool:
        return bool(events.max() < len(events) / 3 and clashes(events, channels, values).mean() <= _FEW_CLASHES)

    keys = sorted(table.having("event"), key=lambda column: column.rank)
    # A column such as "Call" may be only an annotation, so each is tested.
    for key in keys:
        if is_plausible(events := np.unique(table.labels(key)[0][kept], return_inverse=True)[1]):
            return _Events(events, key, f"by {key.label}")
    guesses: list[tuple[Callable[[], np.ndarray | None], str]]
    if clocked:
        guesses = [(lambda: by_closeness(values, channels), "by closeness in time")]
    elif moments is not None:
        guesses = [
            (lambda: np.unique(moments, return_inverse=True)[1], "by time"),
            (lambda: by_turns(channels, moments), "by the microphones' turns"),
            (lambda: by_closeness(moments, channels), "by closeness in time"),
        ]
    else:
        guesses = [
            (lambda: by_turns(channels), "by the microphones' turns"),
            (lambda: by_rank(channels, values), "by their order at each microphone"),
        ]
    if keys and keys[0].is_declared:
        guesses = []
    for guess, method in guesses:
        if (guessed := guess()) is not None and is_plausible(guessed):
            return _Events(guessed, None, method)
    cause = f"'{keys[0].label}' gives a microphone two values in one event" if keys else "no column tells the events"
    raise InputError(f"{table.path}: {cause}, and the rows' order does not. Number the events in a column 'event'.")
