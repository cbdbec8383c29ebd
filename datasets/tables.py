"""Tables of arrivals or distances: which way round they lie, and which columns are microphones."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..stages.core import InputError
from .binary_tables import numeric_matrix, read_mat, read_npy
from .delimited import Grid, read_grid

TABLE_SUFFIXES = {".csv", ".tsv", ".txt", ".dat", ".npy", ".mat"}
_TIME = re.compile(r"(?i)(t|time|times|timestamp|seconds|sec|zeit|temps|tiempo|tid)(?:[\s_]*[(\[]?(s|sec|ms)[)\]]?)?")
_INDEX = re.compile(r"(?i)|#|n|no\.?|nr\.?|id|idx|index|row|frame|sample|event|event[\s_](id|no\.?|number)|unnamed: 0")
_MICROPHONE = re.compile(r"(?i)(mic|microphone|ch|channel|anchor|receiver|track|m|r)[\s_-]*\d*")


@dataclass(frozen=True)
class Table:
    """values: (events, microphones), in the file's unit. times: (events,) seconds. quality: (events,)."""

    values: np.ndarray
    names: list[str]
    times: np.ndarray | None
    quality: np.ndarray | None
    notes: list[str]


def read_table(path: Path) -> Table:
    suffix = path.suffix.lower()
    if suffix == ".npy":
        return table_from_grid(Grid(read_npy(path)), path.name)
    if suffix == ".mat":
        name, array = read_mat(path, ("z", "d"), or_only_matrix=True)
        matrix = numeric_matrix(path, array)
        # Lund's z is microphones by events, which only matters when there are no more events than microphones.
        return table_from_grid(Grid(matrix.T if name == "z" else matrix), path.name)
    return table_from_grid(read_grid(path), path.name)


def table_from_grid(grid: Grid, source: str) -> Table:
    values, header, notes = grid.values, grid.header, list(grid.notes)
    if not values.size:
        raise InputError(f"{source}: the table is empty. Give one row per event and one column per microphone.")
    if _lies_sideways(grid):
        notes.append(f"{source}: read with one row per microphone, and one column per event.")
        numbered = _is_counter(values[:, 0])
        values, header = values[:, int(numbered) :].T, grid.labels
    names = list(header or [""] * values.shape[1])
    times = quality = None
    columns = list(range(values.shape[1]))
    for k in range(values.shape[1]):
        column, leading = values[:, k], k == columns[0]
        if header and (match := _TIME.fullmatch(names[k])):
            times = column / (1000 if (match[2] or "").lower() == "ms" else 1)
        elif names[k].lower() == "quality":
            quality = np.nan_to_num(column)
        elif leading and header and names[k] and _INDEX.fullmatch(names[k]):
            pass
        elif leading and len(columns) > 1 and _counts_events(column, values[:, k + 1 :]):
            notes.append(f"{source}: column {k + 1} only rises, and was taken for a time or an index.")
            times = times if _is_counter(column) else column
        else:
            continue
        columns.remove(k)
        if not columns:
            break
    values = values[:, columns]
    if times is not None and not (np.isfinite(times).all() and (np.diff(times) >= 0).all() and np.ptp(times) > 0):
        notes.append(f"{source}: the times have gaps or do not rise, so they were ignored.")
        times = None
    return Table(values, [names[k] or f"mic{n + 1}" for n, k in enumerate(columns)], times, quality, notes)


def _lies_sideways(grid: Grid) -> bool:
    rows, columns = grid.values.shape

    def named(names: list[str] | None) -> bool:
        return names is not None and sum(bool(_MICROPHONE.fullmatch(name)) for name in names) > len(names) / 2

    return named(grid.labels) or (columns > rows and not named(grid.header))


def _is_counter(column: np.ndarray) -> bool:
    return len(column) > 2 and bool(np.isfinite(column).all() and (np.diff(column) == 1).all())


def _counts_events(column: np.ndarray, others: np.ndarray) -> bool:
    """A rising column is a microphone all the same if the others rise with it, as arrivals on one clock do."""
    if _is_counter(column):
        return True
    if len(column) < 8 or not np.isfinite(column).all() or (np.diff(column) < 0).any() or not np.ptp(column):
        return False
    gaps = (others - column[:, None])[np.isfinite(others)]
    return bool(gaps.size and np.diff(np.quantile(gaps, [0.25, 0.75]))[0] > 0.25 * np.ptp(column))
