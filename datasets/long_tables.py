"""Tables with one row for each value: loggers' output, and Raven's selection tables."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..stages.core import InputError, row_medians
from .arrival_table import VALUE_UNITS, Table, in_one_unit, unit_told
from .columns import Column, ColumnMap, caption_unit, listed, only, reading
from .events import by_closeness, by_rank, by_turns, clashes
from .folders import natural_order
from .headed import Headed, find_header
from .headings import LONG, MICROPHONE, numbers_in
from .limits import MOST_CHANNELS, check_cells
from .sheets import Sheet
from .units import SECONDS, unit_named

# The roles that can give the values, the likeliest first; and those of them that are times on one clock.
_VALUES, _CLOCKED = ("onset", "value", "start", "reading", "time"), ("onset", "start", "time")
# The share of rows that may contradict another of their event.
_FEW_CLASHES = 0.1


def long_table(sheet: Sheet, mapping: ColumnMap) -> Table | None:
    """None unless a header names a column of microphones and one of values, and the microphones come round again."""
    table = find_header(sheet, LONG, mapping, _suffice)
    if not table or not (value := _value_column(table)):
        return None
    table = replace(table, columns=[_as_recorder_if_so(table, column, value) for column in table.columns])
    if not (heard := _microphones(table)):
        return None
    sources, columns, labels = heard
    if len(set(columns.tolist())) > len(columns) / 3:
        return None
    path, kept, values = sheet.path, columns >= 0, table.numbers(value)
    units = table.find("unit")
    unit = in_one_unit(path, values[:, None], [value.unit] if value.unit else [], table.texts(units) if units else [])
    unit = unit or caption_unit(path, [value], VALUE_UNITS) or ("s" if value.role in ("onset", "start") else None)
    time = None if value.role in _CLOCKED else table.find("time")
    moments = table.numbers(time)[kept] * SECONDS.get(time.unit or "s", 1) if time else None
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
    return Table(matrix, labels, times, None, sheet.notes, unit, reading(path, parts, ignored))


def _suffice(roles: set[str | None]) -> bool:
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
