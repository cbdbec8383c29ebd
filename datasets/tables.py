"""Tables of arrivals or distances: which way round they lie, and which columns are microphones."""

from pathlib import Path

import numpy as np

from ..stages.core import InputError
from .arrival_table import Table
from .binary_tables import numeric_matrix, read_mat, read_npy
from .grid import Grid, as_grid, read_cells
from .headings import INDEX, MICROPHONE, TIME, name_in
from .long_tables import long_table
from .units import METRES, RADIANS, SECONDS, plain, remark_in, split_unit
from .workbooks import WORKBOOK_SUFFIXES

TABLE_SUFFIXES = {".csv", ".tsv", ".txt", ".dat", ".npy", ".mat", *WORKBOOK_SUFFIXES}


def read_table(path: Path) -> Table:
    suffix = path.suffix.lower()
    if suffix in (".npy", ".mat"):
        return table_from_grid(Grid(read_matrix(path)), path.name)
    cells = read_cells(path)
    return long_table(path, cells) or table_from_grid(as_grid(path, cells), path.name)


def read_matrix(path: Path) -> np.ndarray:
    if path.suffix.lower() == ".npy":
        return read_npy(path)
    name, array = read_mat(path, ("z", "d"), or_only_matrix=True)
    matrix = numeric_matrix(path, array)
    # Lund's z is microphones by events, which only matters when there are no more events than microphones.
    return matrix.T if name == "z" else matrix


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
        if header and TIME.fullmatch(plain(names[k])):
            times = column * SECONDS.get(split_unit(names[k])[1] or "s", 1)
        elif plain(names[k]) == "quality":
            quality = np.nan_to_num(column)
        elif leading and header and names[k] and INDEX.fullmatch(names[k]):
            pass
        elif leading and len(columns) > 1 and not _is_upright(header) and _counts_events(column, values[:, k + 1 :]):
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
    names, units = _names_and_units([names[k] for k in columns], source, notes)
    if len(set(units)) > 1:
        factors = next((family for family in (METRES, SECONDS) if set(units) <= set(family)), None)
        if factors is None:
            raise InputError(f"{source}: the columns are in {' and '.join(sorted(set(units)))}. Give them one unit.")
        values = values * [factors[unit] / factors[units[0]] for unit in units]
    return Table(
        values, [name or f"mic{n + 1}" for n, name in enumerate(names)], times, quality, notes, next(iter(units), None)
    )


def _names_and_units(headings: list[str], source: str, notes: list[str]) -> tuple[list[str], list[str]]:
    """No units at all, unless the headings leave no doubt: "mic S" among "mic N" and "mic E" is not in seconds."""
    pairs = [(name, None) if (name := name_in(heading)) else split_unit(heading) for heading in headings]
    stated = {unit for _, unit in pairs if unit}
    bracketed = any(unit and len(unit) > 1 and remark_in(heading) for heading, (_, unit) in zip(headings, pairs))
    if stated & set(RADIANS) and bracketed:
        raise InputError(f"{source}: some columns hold angles. Give arrivals or distances alone.")
    if stated and all(unit for _, unit in pairs):
        return [name for name, _ in pairs], [unit or "" for _, unit in pairs]
    if bracketed:
        if len(stated) > 1:
            raise InputError(f"{source}: some columns have units, which differ, and some have none. Give each its own.")
        return [name for name, _ in pairs], [*stated] * len(pairs)
    if len(remarks := {remark_in(heading) for heading in headings}) == 1 and remarks != {None}:
        notes.append(f"{source}: '{remarks.pop()}' in the header is no unit that we know. Check --units.")
    return [name_in(heading) or heading for heading in headings], []


def _is_upright(header: list[str] | None) -> bool:
    """Whether the header has a column that describes each event, so that rows are events."""
    return any(TIME.fullmatch(plain(name)) or plain(name) in ("quality", "event") for name in (header or [])[:3])


def _lies_sideways(grid: Grid) -> bool:
    rows, columns = grid.values.shape

    def named(names: list[str] | None) -> bool:
        return (
            names is not None
            and sum(bool(MICROPHONE.fullmatch(split_unit(name)[0])) for name in names) > len(names) / 2
        )

    return named(grid.labels) or (columns > rows and not named(grid.header) and not _is_upright(grid.header))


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
