"""Which row of a file of positions belongs to each channel."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ...datasets.positions.record import Positions
from ...datasets.tables.headed import label_key
from ...datasets.tables.headings import numbers_in
from ...stages.core import InputError
from .input import Input


def matched_rows(source: Input, file: Positions, path: Path | str) -> tuple[np.ndarray, str]:
    """(channels,) each chosen one's row, or -1 if it has none; and by what they were matched."""
    for how, match in (("name", _by_name), ("number", _by_number), ("order", _by_order)):
        if (rows := match(source, file)) is not None:
            return np.array(rows), how
    raise InputError(
        f"{path}: it lists {len(file.microphones)} microphones, but {source.label} has {len(source.channels)} "
        "channels. Give one position for each, in order; or number the rows in a column 'channel'; or choose the "
        "matching channels with --channels."
    )


def for_channels(source: Input, file: Positions, path: Path | str) -> Positions:
    """With a row for each chosen channel."""
    rows, how = matched_rows(source, file, path)
    lacking = [channel.name for channel, row in zip(source.channels, rows) if row < 0]
    told = f" Its rows were matched to the channels by {how}" + f"; it has none for {', '.join(lacking)}" * bool(
        lacking
    )
    return replace(file.select(rows), reading=f"{file.reading}{told}.")


def _by_name(source: Input, file: Positions) -> list[int] | None:
    """If all of the file's names are channels', or all the channels' are in the file. For audio, numbers go first."""
    if file.numbers and not source.table:
        return None
    rows = {label_key(name): row for row, name in enumerate(file.names or [])}
    names = [label_key(channel.name) for channel in source.channels]
    if len(rows) < len(file.microphones) or not (rows.keys() <= set(names) or rows.keys() >= set(names)):
        return None
    return [rows.get(name, -1) for name in names]


def _by_number(source: Input, file: Positions) -> list[int] | None:
    if not (numbers := file.numbers):
        return None
    own, complete = [channel.number for channel in source.channels], len(numbers) == source.total
    # A table's headings say which channel each column is. So do files' names, where rows or files are lacking.
    named = numbers_in([channel.name for channel in source.channels]) if source.table or not complete else None
    if named and (set(numbers) <= set(named) or set(named) <= set(numbers)):
        return [numbers.index(number) if number in numbers else -1 for number in named]
    first = min(numbers[0], 1)
    counts_chosen = numbers == list(range(first, first + len(own)))
    if complete or counts_chosen or numbers[-1] - first >= source.total:
        return _by_order(source, file)
    return [numbers.index(wanted) if (wanted := number - 1 + first) in numbers else -1 for number in own]


def _by_order(source: Input, file: Positions) -> list[int] | None:
    """It may list all channels or the chosen ones, and may leave out a cabled one or a table's empty ones."""
    count, chosen = len(file.microphones), list(range(len(source.channels)))
    for size, rows in ((source.total, [c.number - 1 for c in source.channels]), (len(chosen), chosen)):
        if count == size:
            return rows
        if count == size - 1 and source.cabled is not None:
            return [-1 if k == rows[source.cabled] else k - (k > rows[source.cabled]) for k in rows]
    if source.table and (heard := np.isfinite(source.table.values).any(0)).sum() == count:
        return list(np.where(heard, np.cumsum(heard) - 1, -1))
    return None
