"""Delimited text, as programs and spreadsheets save it, to a grid of numbers with its labels."""

import csv
import io
import math
import re
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ..stages.core import InputError
from .cells import from_text_cell, number_in
from .limits import MOST_TABLE_BYTES, check_cells
from .text import read_text

_SAMPLE_LINES = 200


@dataclass(frozen=True)
class Grid:
    """values: (rows, columns), NaN where empty. header: per column. labels: per row, from a leading text column."""

    values: np.ndarray
    header: list[str] | None = None
    labels: list[str] | None = None
    notes: list[str] = field(default_factory=list)


def _split(text: str, delimiter: str) -> list[tuple[int, list[str]]]:
    """The rows that are not blank, with their line numbers."""
    if delimiter == " ":
        text = re.sub(r"(?m)^[ \t]+|[ \t]+$", "", text).replace("\t", " ")
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows = ((reader.line_num, [cell.strip().strip("\u200b") for cell in row]) for row in reader)
    return [(line, cells) for line, cells in rows if any(cells)]


def _delimiter(text: str) -> str:
    """The one that yields the most numbers in rows of one length. Commas lose ties, since they may be decimal."""
    sample = "\n".join(text[:200_000].split("\n")[:_SAMPLE_LINES])

    def merit(delimiter: str) -> float:
        rows = [cells for _, cells in _split(sample, delimiter)]
        numeric = [[number_in(cell, True) is not None for cell in cells] for cells in rows]
        return sum(sum(row) / len(row) for row in numeric if sum(row) > 1)

    return max(("\t", ";", "|", ",", " "), key=lambda delimiter: round(merit(delimiter), 6))


def _has_decimal_commas(path: Path, rows: list[tuple[int, list[str]]], delimiter: str) -> bool:
    found = [
        (line, cell)
        for line, cells in rows
        for cell in cells
        if "," in cell and re.fullmatch(r"[-\u2212+\d.,eE\s]+", cell)
    ]
    if not found:
        return False
    if any(not re.fullmatch(r"[-\u2212+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?", cell) for _, cell in found):
        return True
    if any(re.fullmatch(r"[-\u2212+\d,]*\.\d+", cell) for _, cells in rows for cell in cells):
        return False
    if delimiter == ";":
        return True
    raise InputError(
        f"{path}, line {found[0][0]}: '{found[0][1]}' could have a decimal comma or a thousands separator. "
        "Save the table with decimal points and no separators."
    )


def read_grid(path: Path) -> Grid:
    text, notes = read_text(path, MOST_TABLE_BYTES)
    try:
        delimiter = _delimiter(text)
        check_cells(path, text.count("\n") + (text.count(delimiter) if delimiter != " " else 0))
        rows = _split(text, delimiter)
    except csv.Error as error:
        raise InputError(f"{path}: not readable as a table ({error}). Save it as plain CSV.") from error
    decimal_comma = _has_decimal_commas(path, rows, delimiter)
    parsed = [[number_in(cell, decimal_comma) for cell in cells] for _, cells in rows]

    def is_data(k: int) -> bool:
        numbers = sum(_is_value(value) for value in parsed[k])
        return numbers > max(parsed[k].count(None), 1) and not rows[k][1][0].startswith(("#", "%"))

    data = [k for k in range(len(rows)) if is_data(k)]
    if not data:
        raise InputError(f"{path}: no rows of numbers were found. Save it as CSV, with one column per microphone.")
    width = Counter(len(parsed[k]) for k in data).most_common(1)[0][0]
    first, header = _head(rows, parsed, data, width)
    kept = _body(path, rows, parsed, first, header, notes)
    return _assemble(path, [rows[k] for k in kept], [parsed[k] for k in kept], header, width, notes)


def _head(
    rows: list[tuple[int, list[str]]], parsed: list[list[float | None]], data: list[int], width: int
) -> tuple[int, list[str] | None]:
    """The table's first row, and its header. Titles above the header, and a row of units below it, are passed over."""
    first = data[0]
    if _counts_up(parsed[first]) and not (len(data) > 1 and _counts_up(parsed[data[1]])):
        return first + 1, rows[first][1]
    labelled = parsed[first][0] is None
    # The first rows may be mostly missing values, or hold a mistyped one.
    while first and len(parsed[first - 1]) == width:
        cells, values = rows[first - 1][1][labelled:], parsed[first - 1][labelled:]
        # Dashes alone are units, and a label alone with no header above it is a title.
        missing = (
            None not in values
            and "-" not in cells
            and (any(cells) or any(row.count(None) > 2 for row in parsed[: first - 1]))
        )
        if not missing and sum(map(_is_value, values)) < max(values.count(None), 1):
            break
        first -= 1
    above = [cells for _, cells in rows[:first] if sum(map(bool, cells)) > max(width // 2, 1)]
    header = next(
        (cells for cells in reversed(above) if len(set(cells)) > len(cells) // 2 and len(set(cells)) > 2), None
    )
    if header and header[0].startswith(("#", "%")):
        header = [header[0].lstrip("#% ") or header[0], *header[1:]][header[0] in "#%" and len(header) > width :]
    return first, header


def _is_value(parsed: float | None) -> bool:
    return parsed is not None and not math.isnan(parsed)


def _counts_up(values: list[float | None]) -> bool:
    """Whether a row is a header that numbers its columns 0, 1, 2... or 1, 2, 3..., perhaps after a label."""
    tail = values[1:]
    return len(tail) > 2 and tail[0] in (0, 1, 2) and all(value == tail[0] + k for k, value in enumerate(tail))


def _body(
    path: Path,
    rows: list[tuple[int, list[str]]],
    parsed: list[list[float | None]],
    first: int,
    header: list[str] | None,
    notes: list[str],
) -> list[int]:
    """The rows from `first` on, without comments, repeated headers, and remarks or totals at the end."""
    kept = [
        k
        for k in range(first, len(rows))
        if rows[k][1] != header and not re.match(r"[#%](?![A-Z/0]+!?$)", rows[k][1][0])
    ]
    unlabelled = bool(kept) and parsed[kept[0]][0] is not None
    while kept and parsed[kept[-1]][0] is None:
        line, cells = rows[kept[-1]]
        remark = not any(_is_value(value) for value in parsed[kept[-1]])
        summary = re.match(r"(?i)(grand )?(total|sum|mean|average)\b", cells[0])
        if not (summary or (remark and (unlabelled or len(cells) == 1))):
            break
        notes.append(f"{path.name}, line {line}: ignored '{cells[0][:40]}' below the table.")
        kept.pop()
    return kept


def _assemble(
    path: Path,
    rows: list[tuple[int, list[str]]],
    parsed: list[list[float | None]],
    header: list[str] | None,
    width: int,
    notes: list[str],
) -> Grid:
    width = max(width, len(header or []))
    check_cells(path, len(rows) * width)
    if header and len(header) == width - 1 and any(len(cells) == width and cells[-1] for _, cells in rows):
        header = ["", *header]  # R leaves the row names' column without a heading
    wordy = Counter(k for values in parsed if None in values for k, value in enumerate(values) if value is None)
    text_columns = sorted(k for k, count in wordy.items() if count > len(rows) / 2 and k < width)
    # A column of remarks may be mostly empty.
    numeric = {k for values in parsed for k, value in enumerate(values) if _is_value(value)} if wordy else set()
    text_columns += [k for k in wordy if header and k < width and k not in {*numeric, *text_columns}]
    values = np.full((len(rows), width), np.nan)
    for row, ((line, cells), numbers) in enumerate(zip(rows, parsed)):
        if any(cells[width:]) or (len(cells) < width and not header):
            raise InputError(
                f"{path}, line {line}: {len(cells)} cells, where other rows have {width}. "
                "Give every row one cell per column, and leave missing values empty."
            )
        if None in numbers and (stray := [k for k, v in enumerate(numbers) if v is None and k not in text_columns]):
            raise InputError(
                f"{path}, line {line}, column {stray[0] + 1}: '{cells[stray[0]][:40]}' is not a number. "
                "Correct it, or leave the cell empty."
            )
        values[row, : len(numbers)] = numbers[:width]
    names = [*map(from_text_cell, header), *[""] * (width - len(header))] if header else None
    # Spreadsheets pad a table with empty columns at its sides. One inside it is a microphone that heard nothing.
    filled = [
        k for k in range(width) if k not in text_columns and (np.isfinite(values[:, k]).any() or (names and names[k]))
    ]
    if not filled:
        raise InputError(f"{path}: no numbers were found. Save it as CSV, with one column per microphone.")
    columns = [k for k in range(filled[0], filled[-1] + 1) if k not in text_columns]
    if not names and (filled[0] not in (0, len(text_columns)) or filled[-1] < width - 2):
        notes.append(f"{path.name}: empty columns at the sides were ignored. Add a header if they are microphones.")
    labelled = bool(text_columns) and text_columns[0] < filled[0]
    labels = [from_text_cell(cells[text_columns[0]]) for _, cells in rows] if labelled else None
    return Grid(values[:, columns], names and [names[k] for k in columns], labels, notes)
