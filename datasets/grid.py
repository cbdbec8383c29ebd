"""From rows of cells to a grid of numbers with its labels."""

import itertools
import math
import re
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ..stages.core import InputError
from .cells import from_text_cell, number_in
from .delimited import Cells, read_delimited
from .headings import INDEX, TIME
from .limits import check_cells
from .units import plain, split_unit, unit_named
from .workbooks import WORKBOOK_SUFFIXES, read_workbook

_HASH_NUMBER = re.compile(r"#\s?\d+[a-zA-Z]?")
_MEASURE = re.compile(r"[-+]?\d[\d.,]*\s?(\D{1,12})")


@dataclass(frozen=True)
class Grid:
    """values: (rows, columns), NaN where empty. header: per column. labels: per row, from a leading text column.

    texts: the columns of text, by their headings. A row of units becomes part of the header, in brackets.
    """

    values: np.ndarray
    header: list[str] | None = None
    labels: list[str] | None = None
    notes: list[str] = field(default_factory=list)
    texts: dict[str, list[str]] = field(default_factory=dict)


def read_cells(path: Path) -> Cells:
    return read_workbook(path) if path.suffix.lower() in WORKBOOK_SUFFIXES else read_delimited(path)


def as_grid(path: Path, table: Cells) -> Grid:
    rows, decimal_comma, notes = table.rows, table.decimal_comma, list(table.notes)
    parsed = [[number_in(cell, decimal_comma) for cell in cells] for _, cells in rows]

    def is_data(k: int) -> bool:
        numbers = sum(_is_value(value) for value in parsed[k])
        return numbers > max(parsed[k].count(None) - (numbers > 2), 1) and not comment(rows[k][1][0])

    # Most rows cannot be comments, so "#1", "#2"... are then names.
    numbered = sum(bool(_HASH_NUMBER.fullmatch(cells[0])) for _, cells in rows[:200]) > min(len(rows), 200) / 2

    def comment(cell: str) -> bool:
        return bool(re.match(r"[#%](?![A-Z/0]+!?$)", cell)) and not (numbered and _HASH_NUMBER.fullmatch(cell))

    data = [k for k in range(len(rows)) if is_data(k)]
    if not data:
        raise InputError(f"{path}: no rows of numbers were found. Save it as CSV, with one column per microphone.")
    width = Counter(len(parsed[k]) for k in data).most_common(1)[0][0]
    first, header = _head(rows, parsed, data, width)
    units = next((cells for _, cells in rows[max(first - 2, 0) : first + 1] if _is_units(cells)), None)
    repeats = [
        header,
        units,
        *(cells for _, cells in rows[max(first - 3, 0) : first] if None in map(_as_number, cells)),
    ]
    kept = [k for k in range(first, len(rows)) if rows[k][1] not in repeats and not comment(rows[k][1][0])]
    kept = _without_footer(path, rows, parsed, kept, notes)
    if units:
        header = header or [""] * len(units)
        # With spaces between cells, the blank one under a column of names leaves no trace.
        units = [""] * (len(header) - len(units)) + units if parsed[data[0]][0] is None else units
        pairs = itertools.zip_longest(header, units[: len(header)], fillvalue="")
        header = [f"{split_unit(name)[0]} ({unit})" if (unit := unit_named(cell)) else name for name, cell in pairs]
    return _assemble(path, [rows[k] for k in kept], [parsed[k] for k in kept], header, width, notes)


def _as_number(cell: str) -> float | None:
    return number_in(cell, True)


def _is_units(cells: list[str]) -> bool:
    """Whether a row holds units, perhaps after a label, and dashes."""
    units = [unit_named(cell) is not None for cell in cells if cell.strip("-\u2013 ()[]#%")]
    return sum(units) >= 2 and all(units[1:]) and (units[0] or "unit" in cells[0].lower() or not cells[0][0].isdigit())


def _head(
    rows: list[tuple[int, list[str]]], parsed: list[list[float | None]], data: list[int], width: int
) -> tuple[int, list[str] | None]:
    """The table's first row, and its header. Titles above the header, and a row of units below it, are passed over."""
    first = data[0]
    if _counts_up(parsed[first]) and not (len(data) > 1 and _counts_up(parsed[data[1]])):
        return first + 1, rows[first][1]
    if _names_by_numbers(rows[first][1], parsed[first], parsed[data[1]] if len(data) > 1 else []):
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
    above = [cells for _, cells in rows[:first] if sum(map(bool, cells)) > max(width // 2, 1) and not _is_units(cells)]
    header = next(
        (cells for cells in reversed(above) if len(set(cells)) > len(cells) // 2 and len(set(cells)) >= min(width, 3)),
        None,
    )
    if header and header[0].startswith(("#", "%")) and not header[-1].startswith("#"):
        header = [header[0].lstrip("#% ") or header[0], *header[1:]][header[0] in "#%" and len(header) > width :]
    return first, header


def _names_by_numbers(cells: list[str], values: list[float | None], below: list[float | None]) -> bool:
    """Whether a row of mostly numbers is a header, since it begins with a word such as "time" above a number."""
    heads_numbers = values[0] is None and bool(below) and _is_value(below[0])
    return heads_numbers and bool(
        TIME.fullmatch(plain(cells[0])) or INDEX.fullmatch(cells[0]) or plain(cells[0]) == "quality"
    )


def _is_value(parsed: float | None) -> bool:
    return parsed is not None and not math.isnan(parsed)


def _counts_up(values: list[float | None]) -> bool:
    """Whether a row is a header that numbers its columns 0, 1, 2... or 1, 2, 3..., perhaps after a label."""
    tail = values[1:]
    return len(tail) > 2 and tail[0] in (0, 1, 2) and all(value == tail[0] + k for k, value in enumerate(tail))


def _without_footer(
    path: Path, rows: list[tuple[int, list[str]]], parsed: list[list[float | None]], kept: list[int], notes: list[str]
) -> list[int]:
    """These rows, without remarks or totals at the end."""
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


def _refuse_units_in_cells(path: Path, rows: list[tuple[int, list[str]]], text_columns: list[int]) -> None:
    """Such a column would pass for remarks, and be left out."""
    for k in text_columns:
        matches = [_MEASURE.fullmatch(cells[k]) for _, cells in rows[:20] if k < len(cells)]
        if found := [match[0] for match in matches if match and unit_named(match[1])][len(matches) // 2 :]:
            raise InputError(
                f"{path}, column {k + 1}: '{found[0][:40]}' has its unit beside it. Put the unit in the header, as in "
                "'x (mm)', and leave only numbers below."
            )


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
    _refuse_units_in_cells(path, rows, text_columns)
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
    texts = (
        {names[k]: [from_text_cell(cells[k]) if k < len(cells) else "" for _, cells in rows] for k in text_columns}
        if names
        else {}
    )
    return Grid(values[:, columns], names and [names[k] for k in columns], labels, notes, texts)
