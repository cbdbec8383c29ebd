"""Tables with one row for each event and one column for each microphone, or the other way round."""

import numpy as np

from ...stages.core import InputError
from ..limits import MOST_CHANNELS
from ..tables.columns import Column, ColumnMap, describe_reading, describe_roles, join_names, only
from ..tables.grid import Grid
from ..tables.units import split_unit
from ..tables.vocabulary import MICROPHONE_NAME, numbers_in
from .differences import by_microphone
from .pairs import names_pairs
from .quantities import is_counted, seconds_per_unit, without_unit
from .table import Table, describe_unit, in_one_unit, unit_with_captions
from .wide_columns import assign_roles, has_event_column, is_counter
from .wide_headings import Headings, marked_names, read_headings

_MOST_PAIRS = MOST_CHANNELS * (MOST_CHANNELS - 1) // 2


def table_from_grid(grid: Grid, source: str, mapping: ColumnMap | None = None) -> Table:
    """Read a grid as arrivals or distances, whichever way round it lies. `source` is the name that messages give it."""
    if not grid.values.size:
        raise InputError(f"{source}: the table is empty. Give one row per event and one column per microphone.")
    notes = list(grid.notes)
    if is_sideways := _lies_sideways(grid):
        notes.append(f"{source}: read with one row per microphone, and one column per event.")
        grid = _transpose(grid, source)
    columns = assign_roles(grid, source, mapping or {}, notes)
    microphones = [column for column in columns if column.role == "microphone"]
    time, quality, units = (
        only(source, [column for column in columns if column.role == role], role)
        for role in ("time", "quality", "unit")
    )
    grid.check_numbers(source, [column.index for column in (*microphones, time, quality) if column])
    times = _event_times(grid, source, time, notes) if time else None
    if times is None:
        time = None

    values = grid.values[:, [column.index for column in microphones]]
    headings = _headings(grid, source, microphones, notes)
    names = [name or f"mic{number}" for number, name in enumerate(headings.names, 1)]
    unit = in_one_unit(source, values, headings.units, grid.units if units else [])
    if all(column.index in grid.clocks for column in microphones):
        unit = "s"
    unit, unknown_unit = unit_with_captions(source, unit, microphones, grid.captions)

    parts = [
        f"{len(values)} events, one in each column" if is_sideways else f"{len(values)} events",
        f"microphones {join_names(names)}",
        *describe_roles({"time": time, "quality": quality}),
        describe_unit(unit),
    ]
    ignored = [column for column in columns if column not in (*microphones, time, quality, units)]
    weights = np.nan_to_num(grid.values[:, quality.index]) if quality else None
    reading = describe_reading(source, parts, ignored)
    table = Table(values, names, times, weights, notes, unit, reading, headings.unknown_unit or unknown_unit)
    if not all(column.is_declared for column in microphones):
        table = by_microphone(source, table, [" ".join(cells) for cells in grid.captions])
    if (numbers := numbers_in(table.names)) and numbers != sorted(numbers):
        table.notes.append(f"{source}: the channels are counted as they stand, and not by the numbers in their names.")
    return table


def _event_times(grid: Grid, source: str, column: Column, notes: list[str]) -> np.ndarray | None:
    """Read the events' times (events,) in seconds. If they have gaps or do not rise, note that and return None."""
    times = grid.values[:, column.index] * (1 if column.index in grid.clocks else seconds_per_unit(source, column))
    if np.isfinite(times).all() and (np.diff(times) >= 0).all() and np.ptp(times) > 0:
        return times
    notes.append(f"{source}: the times have gaps or do not rise, so they were ignored.")
    return None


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


def _lies_sideways(grid: Grid) -> bool:
    """Tell whether rows are microphones: by their labels, or else because there are more columns than rows."""
    if _name_microphones(grid.labels):
        return True
    is_wide = np.isfinite(grid.values).any(0).sum() > len(grid.values)
    return bool(is_wide and not _name_microphones(grid.header) and not has_event_column(grid.header))


def _name_microphones(labels: list[str] | None) -> bool:
    """Tell whether most of these labels plainly name microphones, or pairs of them."""
    names = [split_unit(label)[0] for label in (labels or [])[:_MOST_PAIRS]]
    if sum(bool(MICROPHONE_NAME.fullmatch(name)) for name in names) > len(names) / 2:
        return True
    return names_pairs([without_unit(name) for name in names])


def _transpose(grid: Grid, source: str) -> Grid:
    """Turn a grid so that rows are events. The former header becomes a caption, since it may state the unit."""
    values = grid.values[:, grid.numeric_columns(source)]
    captions = [[" ".join(cells)] for cells in (*grid.captions, (grid.header or [])[:4])]
    if any(grid.units):
        names = grid.labels or [f"mic{k + 1}" for k in range(len(values))]
        return Grid(values.T, [f"{name} ({unit})" for name, unit in zip(names, grid.units)])
    clocks = frozenset(range(len(values)) if len(grid.clocks) > values.shape[1] / 2 else ())
    if is_counter(values[:, 0]):
        values = values[:, 1:]
    return Grid(values.T, grid.labels, captions, clocks=clocks)
