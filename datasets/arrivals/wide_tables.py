"""Tables of arrivals or distances: which way round they lie, and which columns are microphones."""

from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...stages.core import InputError
from ..limits import MOST_CHANNELS
from ..tables.binary import numeric_matrix, read_npy
from ..tables.cells import is_measure
from ..tables.columns import Column, ColumnMap, ambiguous, caption_unit, label_columns, listed, only, reading
from ..tables.grid import Grid, as_grid, read_sheet
from ..tables.headings import IGNORE, MICROPHONE, WIDE, name_in, numbers_in, stem_and_number, wide_role
from ..tables.matlab import read_mat
from ..tables.units import split_unit
from ..tables.workbooks import WORKBOOK_SUFFIXES
from .differences import by_microphone
from .long_tables import long_table
from .pairs import names_pairs
from .quantities import check_captions, is_counted, seconds_per_unit, side_columns, without_unit
from .table import VALUE_UNITS, Table, in_one_unit, unit_told
from .wide_headings import OWN_COLUMNS, Headings, marked_names, read_headings

TABLE_SUFFIXES = {".csv", ".tsv", ".txt", ".dat", ".npy", ".mat", *WORKBOOK_SUFFIXES}
_MOST_PAIRS = MOST_CHANNELS * (MOST_CHANNELS - 1) // 2


def read_table(path: Path, mapping: ColumnMap | None = None) -> Table:
    if path.suffix.lower() in (".npy", ".mat"):
        return table_from_grid(Grid(read_matrix(path)), path.name)
    sheet = read_sheet(path)
    return long_table(sheet, mapping or {}) or table_from_grid(as_grid(sheet), path.name, mapping)


def read_matrix(path: Path) -> np.ndarray:
    if path.suffix.lower() == ".npy":
        return read_npy(path)
    name, array = read_mat(path, ("z", "d"), or_only_matrix=True)
    matrix = numeric_matrix(path, array)
    # Lund's z is microphones by events, which only matters when there are no more events than microphones.
    return matrix.T if name == "z" else matrix


def table_from_grid(grid: Grid, source: str, mapping: ColumnMap | None = None) -> Table:
    if not grid.values.size:
        raise InputError(f"{source}: the table is empty. Give one row per event and one column per microphone.")
    notes = list(grid.notes)
    if sideways := _lies_sideways(grid):
        notes.append(f"{source}: read with one row per microphone, and one column per event.")
        grid = _upright(grid, source)
    columns = _with_roles(grid, source, mapping or {}, notes)
    microphones = [column for column in columns if column.role == "microphone"]
    time, quality, unit = (only(source, [c for c in columns if c.role == r], r) for r in ("time", "quality", "unit"))
    grid.check_numbers(source, [column.index for column in (*microphones, time, quality) if column])
    times = None
    if time:
        times = grid.values[:, time.index] * (1 if time.index in grid.clocks else seconds_per_unit(source, time))
    if times is not None and not (np.isfinite(times).all() and (np.diff(times) >= 0).all() and np.ptp(times) > 0):
        notes.append(f"{source}: the times have gaps or do not rise, so they were ignored.")
        times = time = None
    values = grid.values[:, [column.index for column in microphones]]
    headings = _headings(grid, source, microphones, notes)
    common = in_one_unit(source, values, headings.units, grid.units if unit else [])
    if all(column.index in grid.clocks for column in microphones):
        common = "s"
    common = common or caption_unit(source, microphones, VALUE_UNITS)
    in_captions = check_captions(source, grid.above)
    unknown = headings.unknown_unit or (None if common else in_captions)
    names = [name or f"mic{n + 1}" for n, name in enumerate(headings.names)]
    parts = [f"{len(values)} events{', one in each column' * sideways}", f"microphones {listed(names)}"]
    parts += [f"{column.role} = {column.label}" for column in (time, quality) if column] + unit_told(common)
    ignored = [column for column in columns if column not in (*microphones, time, quality, unit)]
    weights = np.nan_to_num(grid.values[:, quality.index]) if quality else None
    table = Table(values, names, times, weights, notes, common, reading(source, parts, ignored), unknown)
    if any(column.rank >= 0 for column in microphones):
        table = by_microphone(source, table, [" ".join(cells) for cells in grid.above])
    if (numbers := numbers_in(table.names)) and numbers != sorted(numbers):
        table.notes.append(f"{source}: the channels are counted as they stand, and not by the numbers in their names.")
    return table


def _headings(grid: Grid, source: str, microphones: list[Column], notes: list[str]) -> Headings:
    """Read the microphones' names and units, allowing for any names in a table that we wrote."""
    header = grid.header or []
    if marked_names(header):
        return Headings([column.heading for column in microphones], [])
    headings = read_headings(source, microphones)
    # Our own tables of audio are in metres, and their microphones are named after any files.
    if header[:2] == ["time", "quality"] and headings.unknown_unit and not is_counted(headings.unknown_unit):
        notes.append(f"{source}: '{headings.unknown_unit}' in the header was taken for a part of the names.")
        return Headings(headings.names, headings.units)
    return headings


def _with_roles(grid: Grid, source: str, mapping: ColumnMap, notes: list[str]) -> list[Column]:
    """Without the empty columns that pad a table at its sides."""
    width = grid.values.shape[1]
    columns = label_columns(grid.header or [""] * width, grid.above, WIDE, mapping)
    if marked := marked_names(grid.header or []):
        own = [replace(column, role=IGNORE) if column.role == "event" else column for column in columns[: min(marked)]]
        named = [Column(k, name, "microphone", -1) for k, name in marked.items()]
        ignored = {name.strip().casefold() for name, role in mapping.items() if role == IGNORE}
        return own + [replace(c, role=IGNORE) if c.heading.casefold() in ignored else c for c in named]
    # "time (mic 1)", "time (mic 2)"... are arrivals, and not the events' times.
    numbered = [c for c in columns if c.role == "time" and c.rank >= 0 and any(map(str.isdigit, c.heading))]
    if len(numbered) > 2:
        columns = [replace(column, role=None) if column in numbered else column for column in columns]
    if grid.header:
        used = [c.index for c in columns if c.heading or c.index in grid.words or _has_numbers(grid, c.index)]
        stems = Counter(_stem(column) for column in columns if column.heading)
        family = next((stem for stem, count in stems.most_common() if stem is not None and count > 2), None)
        columns = [
            _decided(column, grid, source, family, column.index == used[0])
            for column in columns[used[0] : used[-1] + 1]
        ]
    else:
        numeric = grid.numeric_columns(source)
        if numeric[0] > len(grid.words) or numeric[-1] < width - 2 - len(grid.words):
            notes.append(f"{source}: empty columns at the sides were ignored. Add a header if they are microphones.")
        columns = [
            replace(columns[k], role="microphone" if k in numeric else None) for k in sorted({*numeric, *grid.words})
        ]
    columns = _with_clock_as_time(columns, grid)
    asides = side_columns([column for column in columns if column.role == "microphone"])
    columns = [replace(column, role=IGNORE) if column in asides else column for column in columns]
    microphones = [column for column in columns if column.role == "microphone"]
    if not microphones:
        raise InputError(f"{source}: no column is a microphone's. Give one for each, or name them with --column.")
    while len(microphones) > 1 and microphones[0].rank >= 0 and not _is_upright(grid.header):
        leading, *microphones = microphones
        values = grid.values[:, leading.index]
        if not _counts_events(values, grid.values[:, [column.index for column in microphones]]):
            break
        notes.append(f"{source}: column {leading.index + 1} only rises, and was taken for a time or an index.")
        timed = not _is_counter(values) and all(column.role != "time" for column in columns)
        columns[columns.index(leading)] = replace(leading, role="time" if timed else "event")
    _check_strangers([column for column in columns if column.role == "microphone"], grid, source, notes)
    return columns


def _check_strangers(microphones: list[Column], grid: Grid, source: str, notes: list[str]) -> None:
    """Among mic1, mic2 and so on, a heading of another kind may be anything. In our own tables it is a microphone."""
    numbered = [c for c in microphones if _stem(c) and MICROPHONE.fullmatch(split_unit(c.heading)[0])]
    odd = [c for c in microphones if c.heading and c.rank >= 0 and _stem(c) is None and not name_in(c.heading)]
    if odd and len(numbered) >= max(4, 2 * len(odd)):
        if (grid.header or [""])[0] not in OWN_COLUMNS:
            raise ambiguous(source, f"'{odd[0].label}' may or may not be a microphone", odd[0], IGNORE)
        notes.append(f"{source}: {listed([column.label for column in odd])} counted among the microphones.")


def _stem(column: Column) -> str | None:
    return (stem_and_number(split_unit(column.heading)[0]) or [None])[0]


def _has_numbers(grid: Grid, column: int) -> bool:
    return bool(np.isfinite(grid.values[:, column]).any())


def _decided(column: Column, grid: Grid, source: str, family: str | None, leading: bool) -> Column:
    """A column is a microphone unless its heading or its cells say otherwise. family: what most names begin with."""
    k, role = column.index, column.role
    if column.rank < 0 or role in ("time", "quality") or (role == "unit" and not _has_numbers(grid, k)):
        return column
    if k in grid.words and is_measure(grid.words[k].first[1]):
        grid.check_numbers(source, [k])
    if grid.is_text(k):
        if not role and ((_has_numbers(grid, k) and not leading) or (family is not None and _stem(column) == family)):
            cause = f"'{column.label}' mostly holds words, such as '{grid.words[k].first[1][:40]}'"
            raise InputError(
                f"{source}: {cause}. If it is a microphone, empty those cells. "
                f"If not, give --column '{column.label}' ignore."
            )
        return replace(column, role=None)
    # Among names of all kinds, "X" or "N" is one more.
    is_aside = role and (family is not None or not _has_numbers(grid, k) or len(column.heading) > 4)
    if is_aside or (leading and (role == "event" or column.heading == "#")):
        return replace(column, role=IGNORE)
    return replace(column, role="microphone")


def _with_clock_as_time(columns: list[Column], grid: Grid) -> list[Column]:
    """Take times of day among columns of plain numbers for the events' times, whatever their heading."""
    microphones = [column for column in columns if column.role == "microphone"]
    clocks = [column for column in microphones if column.index in grid.clocks and column.rank >= 0]
    if len(clocks) >= len(microphones) / 2:
        return columns
    time = None if any(column.role == "time" for column in columns) else next(iter(clocks), None)
    return [replace(c, role="time" if c == time else IGNORE) if c in clocks else c for c in columns]


def _is_upright(header: list[str] | None) -> bool:
    """Whether the header has a column that describes each event, so that rows are events."""
    return any(wide_role(name) in ("time", "quality") or name.casefold() == "event" for name in (header or [])[:3])


def _lies_sideways(grid: Grid) -> bool:
    def named(names: list[str] | None) -> bool:
        bare = [split_unit(name)[0] for name in (names or [])[:_MOST_PAIRS]]
        return sum(bool(MICROPHONE.fullmatch(name)) for name in bare) > len(bare) / 2 or names_pairs(
            list(map(without_unit, bare))
        )

    rows, columns = len(grid.values), np.isfinite(grid.values).any(0).sum()
    return named(grid.labels) or bool(columns > rows and not named(grid.header) and not _is_upright(grid.header))


def _upright(grid: Grid, source: str) -> Grid:
    """The former header is a caption, since it may state the unit."""
    values = grid.values[:, grid.numeric_columns(source)]
    captions = [[" ".join(cells)] for cells in (*grid.above, (grid.header or [])[:4])]
    if any(grid.units):
        names = grid.labels or [f"mic{k + 1}" for k in range(len(values))]
        return Grid(values.T, [f"{name} ({unit})" for name, unit in zip(names, grid.units)])
    clocks = frozenset(range(len(values)) if len(grid.clocks) > values.shape[1] / 2 else ())
    return Grid(values[:, int(_is_counter(values[:, 0])) :].T, grid.labels, captions, clocks=clocks)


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
