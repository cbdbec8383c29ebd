"""Tables with one row for each value: loggers' output, and Raven's selection tables."""

import re
from pathlib import Path

import numpy as np

from ..stages.core import InputError, row_medians
from .arrival_table import Table
from .cells import number_in
from .delimited import Cells
from .folders import natural_order
from .headings import TIME
from .limits import check_cells
from .units import SECONDS, plain, split_unit, unit_named

_MICROPHONE = re.compile(
    r"(mic|microphone|ch|chan|channel|anchor|receiver|rx"
    r"|sensor|recorder|station|node|beacon|track)( ?(id|no|nr|number|name))?"
)
_EVENT = re.compile(
    r"(event|call|clap|sound|source|shot|ping|frame"
    r"|epoch|cycle|seq|sequence|sample|measurement|trial)( ?(id|no|nr|number|name))?"
)
# The likeliest first.
_VALUES = [
    re.compile(pattern)
    for pattern in (
        r"(range|distance|dist)( measured)?",
        r"toa|tdoa|tof|arrival|arrival ?time|time of arrival|delay|lag",
        r"begin time|onset|start time",
        r"value",
        TIME.pattern,
    )
]
_HEADER_LINES = 50


def long_table(path: Path, cells: Cells) -> Table | None:
    """None unless a header names one column of microphones and one of values, and the microphones come round again."""
    for start in range(min(len(cells.rows), _HEADER_LINES)):
        header = [name.lstrip("#% ") for name in cells.rows[start][1]]
        names = [plain(name) for name in header]
        microphone, event, time = (_column(names, pattern) for pattern in (_MICROPHONE, _EVENT, TIME))
        value = next((k for pattern in _VALUES if (k := _column(names, pattern)) is not None), None)
        if microphone is not None and value is not None:
            break
    else:
        return None
    body = [(line, row + [""] * (len(header) - len(row))) for line, row in cells.rows[start + 1 :]]
    body = [(line, row) for line, row in body if row[microphone] and plain(row[microphone]) != names[microphone]]
    body = [(line, row) for line, row in body if not re.match(r"[#%](?!\s?\d+$)", row[0])]
    units = [split_unit(name)[1] for name in header]
    if (below := cells.rows[start + 1 : start + 2]) and value < len(row := below[0][1]) and unit_named(row[value]):
        units, body = (
            [*map(unit_named, row), *[None] * len(header)],
            [body_row for body_row in body if body_row[0] != below[0][0]],
        )
    labels = sorted({row[microphone] for _, row in body}, key=natural_order)
    if not body or len(labels) > len(body) / 3:
        return None

    def numbers(column: int) -> np.ndarray:
        parsed = [number_in(row[column], cells.decimal_comma) for _, row in body]
        if None in parsed:
            line, row = body[parsed.index(None)]
            raise InputError(
                f"{path}, line {line}: '{row[column][:40]}' is not a number. Correct it, or leave it empty."
            )
        return np.where(np.isinf(np.array(parsed)), np.nan, np.array(parsed))

    place = {label: k for k, label in enumerate(labels)}
    columns, values, unit = np.array([place[row[microphone]] for _, row in body]), numbers(value), units[value]
    clocked = time == value or bool(_VALUES[2].fullmatch(names[value]))
    unit = unit or ("s" if _VALUES[2].fullmatch(names[value]) else None)
    key = event if event is not None else None if clocked else time
    events = None if key is None else _numbered([row[key] for _, row in body])
    if events is None or events.max() > len(body) / 3:
        events = _by_closeness(values, columns) if clocked else _by_turns(columns)
    check_cells(path, (events.max() + 1) * len(labels))
    table, times = np.full((events.max() + 1, len(labels)), np.nan), None
    table[events, columns] = values
    # Raven repeats a selection for each view. Two different values are a fault.
    if (clash := np.abs(table[events, columns] - values) > 0).mean() > 0.1:
        line, row = body[int(clash.argmax())]
        raise InputError(
            f"{path}, line {line}: {row[microphone]} has two values in one event. Number the events in a "
            "column 'event'."
        )
    table[events[clash], columns[clash]] = np.nan
    if clocked:
        times = row_medians(table) * SECONDS.get(unit or "s", 1)
    elif time is not None:
        times = np.bincount(events, numbers(time)) / np.bincount(events) * SECONDS.get(units[time] or "s", 1)
    if times is not None and not (np.isfinite(times).all() and np.ptp(times) > 0):
        times = None
    order = np.arange(len(table)) if times is None else np.argsort(times, kind="stable")
    note = f"{path.name}: read as one row for each value of '{header[value]}', in {len(table)} events."
    return Table(table[order], labels, None if times is None else times[order], None, [*cells.notes, note], unit)


def _column(names: list[str], pattern: re.Pattern[str]) -> int | None:
    return next((k for k, name in enumerate(names) if pattern.fullmatch(name)), None)


def _numbered(keys: list[str]) -> np.ndarray:
    numbers: dict[str, int] = {}
    return np.array([numbers.setdefault(key, len(numbers)) for key in keys])


def _by_turns(columns: np.ndarray) -> np.ndarray:
    """A logger polls its microphones in turn, so an event ends where one comes round again."""
    events, seen, count = [], set[int](), 0
    for column in columns.tolist():
        if column in seen:
            seen, count = set(), count + 1
        seen.add(column)
        events.append(count)
    return np.array(events)


def _by_closeness(times: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Events end at gaps in time. The gap is the one that gives the most pairs of microphones without a repeat."""
    distinct, rows = np.unique(np.column_stack([np.nan_to_num(times), columns]), axis=0, return_inverse=True)
    gaps = np.diff(distinct[:, 0], prepend=distinct[0, 0])

    def merit(events: np.ndarray) -> float:
        counts = np.bincount(
            np.unique(events * (columns.max() + 1) + distinct[:, 1].astype(int)) // (columns.max() + 1)
        )
        return float((counts**2 * (counts == np.bincount(events))).sum())

    limits = np.geomspace(max(np.quantile(gaps, 0.3), 1e-9 * gaps.max(), 1e-300), max(gaps.max(), 1e-300), 60)
    return max((np.cumsum(gaps > limit) for limit in limits), key=merit)[rows.ravel()]
