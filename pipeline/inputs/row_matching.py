"""Match the rows of a file of positions to the input's channels."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ...datasets.audio.names import name_key
from ...datasets.positions.record import Positions
from ...datasets.tables.vocabulary import numbers_in
from ...stages.core import InputError
from .input import Input


def matched_rows(source: Input, file: Positions, path: Path | str) -> tuple[np.ndarray, str]:
    """Match a file's rows to the chosen channels by name, or else by number, or else by order.

    Returns each channel's row (channels,), or -1 if it has none; and "name", "number" or "order".
    """
    for how, match in (("name", _by_name), ("number", _by_number), ("order", _by_order)):
        if (rows := match(source, file)) is not None:
            return np.array(rows), how
    raise InputError(
        f"{path}: it lists {len(file.microphones)} microphones, but {source.label} has {len(source.channels)} "
        "channels. Give one position for each, in order; or number the rows in a column 'channel'; or name them as the "
        "channels are named; or choose the matching channels with --channels."
    )


def for_channels(source: Input, file: Positions, path: Path | str) -> Positions:
    """Rearrange a file's positions to have one row for each chosen channel, and note how they were matched."""
    rows, how = matched_rows(source, file, path)
    lacking = [channel.name for channel, row in zip(source.channels, rows) if row < 0]
    reading = f"{file.reading} Its rows were matched to the channels by {how}"
    if lacking:
        reading += f"; it has none for {', '.join(lacking)}"
    return replace(file.select(rows), reading=f"{reading}.")


def _by_name(source: Input, file: Positions) -> list[int] | None:
    """Match by name, if all of the file's names are channels', or all of the channels' are in the file."""
    # For audio, the numbers in a user's file go first, unless the channels have been given names.
    if file.numbers and not (source.table or source.named or file.doubts):
        return None
    rows = {name_key(name): row for row, name in enumerate(file.names or [])}
    names = [name_key(channel.name) for channel in source.channels]
    if source.named:  # a stereo recorder that the file lists once stands for its first channel
        names = [name if name in rows else name.removesuffix(":1") for name in names]
    if len(rows) < len(file.microphones) or len(set(names)) < len(names):
        return None
    # Recorders come and go, so of their names a few in common will do.
    overlaps = source.named and len(rows.keys() & set(names)) >= 3
    if not (overlaps or rows.keys() <= set(names) or rows.keys() >= set(names)):
        return None
    return [rows.get(name, -1) for name in names]


def _by_number(source: Input, file: Positions) -> list[int] | None:
    """Match by the file's channel numbers, which may count from 0 or from 1."""
    numbers = file.numbers
    # Named recorders whose names and count differ from a calibration's are not its channels.
    is_other_set = source.total < len(numbers or ()) or (file.doubts and source.total != len(numbers or ()))
    if not numbers or (source.named and is_other_set):
        return None
    row_of = {number: numbers.index(number) for number in numbers}
    complete = len(numbers) == source.total
    # A table's headings say which channel each column is. So do files' names, where rows or files are lacking.
    named = numbers_in([channel.name for channel in source.channels]) if source.table or not complete else None
    if named and (set(numbers) <= set(named) or set(named) <= set(numbers)):
        return [row_of.get(number, -1) for number in named]
    first = min(numbers[0], 1)
    counts_chosen = numbers == list(range(first, first + len(source.channels)))
    if complete or counts_chosen or numbers[-1] - first >= source.total:
        return _by_order(source, file)
    return [row_of.get(channel.number - 1 + first, -1) for channel in source.channels]


def _by_order(source: Input, file: Positions) -> list[int] | None:
    """Match by order. The file may list all channels or the chosen ones, less a cabled one or a table's empty ones."""
    count = len(file.microphones)
    among_all = [channel.number - 1 for channel in source.channels]
    among_chosen = list(range(len(source.channels)))
    for size, rows in ((source.total, among_all), (len(among_chosen), among_chosen)):
        if count == size:
            return rows
        if count == size - 1 and source.cabled_index is not None:
            closed_up = [row - 1 if row > rows[source.cabled_index] else row for row in rows]
            closed_up[source.cabled_index] = -1
            return closed_up
    if source.table:
        has_values = np.isfinite(source.table.values).any(0)
        if has_values.sum() == count:
            return list(np.where(has_values, np.cumsum(has_values) - 1, -1))
    return None
