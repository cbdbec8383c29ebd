"""Reading a table of detected calls, as Raven and BirdNET write it."""

import os
import re
from collections.abc import Collection
from functools import cache
from pathlib import Path

import numpy as np

from ..stages.calls import Call
from ..stages.core import InputError
from .tables.columns import Column, label_columns
from .tables.files import read_sheet
from .tables.headed import HeadedTable, find_table
from .tables.vocabulary import IGNORE, Vocabulary

# The earlier of a role's patterns is preferred.
_DETECTIONS: Vocabulary = {
    "start": ["(begin|start)(time)?|onset|time"],
    "end": ["(end|stop)(time)?"],
    "duration": ["duration|deltatime|length"],
    "low": ["(low|min)(freq(uency)?)?|(f|freq(uency)?)(low|min)"],
    "high": ["(high|max)(freq(uency)?)?|(f|freq(uency)?)(high|max)"],
    "label": ["commonname", "species", "annotation", "label", "scientificname", "speciescode", "name"],
    "file": ["beginpath", "beginfile", "file(name|path)?"],
    "offset": ["fileoffset"],
    IGNORE: [],
}
_FACTORS = {None: 1.0, "s": 1.0, "ms": 1e-3}


def read_detections(path: Path, files: Collection[tuple[str, float]], folders: Collection[Path] = ()) -> list[Call]:
    """Read the calls in a table. One without a band has all frequencies, and repeated rows count once.

    files: the name of each of the recording's files, with the second at which it starts. A table that covers
        several files gives only the calls in these.
    folders: those that hold the recording, as absolute paths. A file of the same name beside them is another one.
    """
    sheet = read_sheet(path)
    if len(sheet.head) == 1:  # nothing was detected, and no number shows the delimiter
        headings = re.split("[,;\t]", ",".join(sheet.head[0][1]))
        if _has_start_and_end({column.role for column in label_columns(headings, [], _DETECTIONS, {})}):
            return []
    table = find_table(sheet, _DETECTIONS, {}, _has_start_and_end)
    if table is None:
        raise InputError(
            f"{path}: no columns for the calls' start and end were found. Give a selection table of Raven or BirdNET, "
            "or one with the headings 'start (s)', 'end (s)', and perhaps 'low (Hz)', 'high (Hz)' and 'label'."
        )
    if not (start_column := table.find("start")):
        return []
    starts = _seconds(table, start_column)
    if end_column := table.find("end"):
        durations = _seconds(table, end_column) - starts
    else:
        durations = _seconds(table, duration) if (duration := table.find("duration")) else np.nan * starts
    lows, highs = (
        _hertz(table, role, np.full(len(starts), missing)) for role, missing in (("low", 0), ("high", np.inf))
    )
    if (bad := ~((durations > 0) & (highs > lows))).any():
        line = [line for line, _ in table.rows()][int(bad.argmax())]
        raise InputError(f"{path}, line {line}: a call must end after its start, and its band must rise. Correct it.")
    labels = table.texts(label) if (label := table.find("label")) else [""] * len(starts)
    starts = _in_recording(table, starts, files, folders)
    rows = zip(starts.tolist(), (starts + durations).tolist(), lows.tolist(), highs.tolist(), labels)
    # Raven has a row for each view of a selection.
    calls = dict.fromkeys(Call(start, end, low, high, label=label or None) for start, end, low, high, label in rows)
    return [call for call in calls if np.isfinite(call.start)]


def names_its_files(path: Path) -> bool:
    """Tell whether a table says in which file each of its calls is. One without calls does."""
    table = find_table(read_sheet(path), _DETECTIONS, {}, _has_start_and_end)
    return table is None or table.find("file") is not None


def _has_start_and_end(roles: set[str | None]) -> bool:
    return "start" in roles and bool({"end", "duration"} & roles)


def _seconds(table: HeadedTable, column: Column) -> np.ndarray:
    if column.unit not in _FACTORS:
        raise InputError(f"{table.path}: '{column.label}' must be in seconds. Convert it.")
    return _FACTORS[column.unit] * table.numbers(column)


def _hertz(table: HeadedTable, role: str, missing: np.ndarray) -> np.ndarray:
    """Read a column of frequencies. Where it has none, they are `missing`."""
    if not (column := table.find(role)):
        return missing
    values = table.numbers(column) * (1000 if "khz" in column.heading.casefold() else 1)
    return np.where(np.isnan(values), missing, values)


def _in_recording(
    table: HeadedTable, starts: np.ndarray, files: Collection[tuple[str, float]], folders: Collection[Path]
) -> np.ndarray:
    """Convert the starts to the recording's time, if the table names their files. One in another file becomes NaN."""
    if not (column := table.find("file")):
        return starts
    file_starts: dict[str, float] = {}
    for name, start in files:
        parts = name.casefold().split("/")
        file_starts |= {parts[-1]: start, "/".join(parts[-2:]): start}

    @cache
    def start_of(cell: str) -> float:
        folder, name = ["", *re.split(r"[/\\]", cell)][-2:]
        is_own = folder.casefold() in {own.name.casefold() for own in folders}
        is_beside = folder and not is_own and any(os.path.isfile(own.parent / folder / name) for own in folders)
        by_name = np.nan if is_beside else file_starts.get(name.casefold(), np.nan)
        return file_starts.get(f"{folder}/{name}".casefold(), by_name)

    shifts = np.array([start_of(cell) for cell in table.texts(column)])
    # Raven counts on through a sequence of files, and gives the time within each as its offset.
    return shifts + (_seconds(table, offset) if (offset := table.find("offset")) else starts)
