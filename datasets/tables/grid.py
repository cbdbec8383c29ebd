"""From rows of cells to a grid of numbers, whose header is told by its shape and not by its words."""

import math
from array import array
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ...stages.core import InputError
from ..limits import MOST_CHANNELS, check_cells
from .cells import from_text_cell, is_measure, is_summary, not_a_number, number_in
from .clock_times import Clock, clock_time
from .columns import is_units_row, with_units_row
from .delimited import read_delimited
from .headings import wide_role
from .sheets import Row, Sheet
from .workbooks import WORKBOOK_SUFFIXES, read_workbook

Parsed = list[float | None]


@dataclass(frozen=True)
class Words:
    """The cells of one column that are not numbers. first: its line and text."""

    count: int
    first: tuple[int, str]


@dataclass(frozen=True)
class Grid:
    """values: (rows, columns), NaN where empty or text. header: for each column; a row of units is part of it.

    above: the rows over the header. words: by column. labels: the cells of the first column, if it is of text.
    units: those of a column of units. written: the columns that hold anything, if only "timeout".
    clocks: the columns of times of day, such as "12:00:01", whose values are seconds on one `Clock`.
    """

    values: np.ndarray
    header: list[str] | None = None
    above: list[list[str]] = field(default_factory=list)
    words: dict[int, Words] = field(default_factory=dict)
    labels: list[str] | None = None
    units: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    written: frozenset[int] = frozenset()
    clocks: frozenset[int] = frozenset()

    def is_text(self, column: int) -> bool:
        """Whether it holds more words than numbers."""
        return column in self.words and self.words[column].count > np.isfinite(self.values[:, column]).sum()

    def check_numbers(self, path: Path | str, columns: Iterable[int]) -> None:
        if strays := [(*self.words[k].first, k) for k in columns if k in self.words]:
            line, cell, column = min(strays)
            raise not_a_number(Path(path), line, column, cell)

    def numeric_columns(self, path: Path | str) -> list[int]:
        """For a grid without a header. Spreadsheets pad a table at its sides; an empty column inside it counts."""
        self.check_numbers(path, [k for k, words in self.words.items() if is_measure(words.first[1])])
        used = {*np.flatnonzero(np.isfinite(self.values).any(0)).tolist(), *self.written}
        filled = sorted(k for k in used if k < self.values.shape[1] and not self.is_text(k))
        if not filled:
            raise InputError(f"{path}: no numbers were found. Save it as CSV, with one column per microphone.")
        self.check_numbers(path, columns := list(range(filled[0], filled[-1] + 1)))
        return columns


def read_sheet(path: Path) -> Sheet:
    return read_workbook(path) if path.suffix.lower() in WORKBOOK_SUFFIXES else read_delimited(path)


def as_grid(sheet: Sheet, *, least_numbered: int = 4) -> Grid:
    """least_numbered: the columns from which on a row that counts 1, 2, 3... is a header."""
    rows, is_comment = [cells for _, cells in sheet.head], sheet.comment_test()
    parsed = [_parsed(cells, sheet.decimal_comma) for cells in rows]

    def is_data(k: int) -> bool:
        numbers = sum(map(_is_value, parsed[k]))
        return numbers > max(parsed[k].count(None) - (numbers > 2), 1) and not is_comment(rows[k][0])

    if not (data := [k for k in range(len(rows)) if is_data(k)]):
        raise InputError(
            f"{sheet.path}: no rows of numbers were found. Save it as CSV, with one column per microphone."
        )
    width = Counter(len(parsed[k]) for k in data).most_common(1)[0][0]
    first, at = _head(rows, parsed, data, width, least_numbered)
    header = None if at is None else _uncommented(rows[at], width)
    units = next((cells for cells in rows[max(first - 2, 0) : first + 1] if is_units_row(cells)), None)
    repeats = [units, *(rows[k] for k in range(max(first - 3, 0), first) if None in parsed[k] or k == at)]
    if units:
        header = header or [""] * len(units)
        # With spaces between cells, the blank one under a column of names leaves no trace.
        header = with_units_row(header, [""] * (len(header) - len(units)) * (parsed[data[0]][0] is None) + units)
    elif header and at == first - 2 and len(rows[first - 1]) == len(header) and _is_remarks_row(rows[first - 1]):
        header = _with_remarks_row(header, rows[first - 1])
    if header and len(header) == width - 1 and any(len(cells) == width and cells[-1] for cells in rows[first:]):
        header = ["", *header]  # R leaves the row names' column without a heading
    header = header and [*map(from_text_cell, header), *[""] * (width - len(header))]
    above = [cells for cells in rows[: first if at is None else at] if cells != units] + sheet.remarks_from(first)
    unrepeated, notes = (row for row in sheet.rows_from(first) if row[1] not in repeats), list(sheet.notes)
    body = _without_footer(
        sheet, unrepeated, parsed[data[-1 if at is not None and at == data[0] else 0]][0] is None, notes
    )
    written = frozenset(k for row in data for k, cell in enumerate(rows[row]) if cell)
    empty = np.empty((0, len(header) if header else width))
    clocks = frozenset(k for row in data for k, cell in enumerate(rows[row][:width]) if clock_time(cell))
    return _filled(sheet, body, Grid(empty, header, above, notes=notes, written=written, clocks=clocks))


def _is_remarks_row(row: list[str]) -> bool:
    """Tell whether a row repeats one word in most of its cells. That may be a unit that we do not know."""
    word, count = Counter(row).most_common(1)[0]
    return count > len(row) / 2 and any(map(str.isalpha, word)) and number_in(word, True) is None


def _with_remarks_row(header: list[str], row: list[str]) -> list[str]:
    """Add the words of a row to the headings above them, in brackets."""
    remarks = [cell.strip("()[]") if any(map(str.isalpha, cell)) else "" for cell in row]
    return [f"{name} ({remark})" if remark else name for name, remark in zip(header, remarks)]


def _parsed(cells: list[str], decimal_comma: bool) -> Parsed:
    return [number_in(cell, decimal_comma) for cell in cells]


def _head(
    rows: list[list[str]], parsed: list[Parsed], data: list[int], width: int, least_numbered: int
) -> tuple[int, int | None]:
    """The table's first row, and its header's. Titles above that, and a row of units below it, are passed over."""
    first = data[0]
    numbered = _counts_up(parsed[first]) and (width >= least_numbered or not rows[first][0])
    if numbered and not (len(data) > 1 and _counts_up(parsed[data[1]])):
        return first + 1, first
    # A row of mostly numbers is a header if it begins with a word such as "time" above a number.
    heads_numbers = parsed[first][0] is None and len(data) > 1 and _is_value(parsed[data[1]][0])
    if heads_numbers and (wide_role(rows[first][0]) or rows[first][0] == "#"):
        return first + 1, first
    labelled = parsed[first][0] is None
    # The first rows may be mostly missing values, or hold a mistyped one.
    while first and len(parsed[first - 1]) == width:
        cells, values = rows[first - 1][labelled:], parsed[first - 1][labelled:]
        # Dashes alone are units, and a label alone with no header above it is a title.
        titled = any(row.count(None) > 2 for row in parsed[: first - 1])
        missing = None not in values and "-" not in cells and (any(cells) or titled)
        if not missing and sum(map(_is_value, values)) < max(values.count(None), 1):
            break
        first -= 1

    def is_header(cells: list[str]) -> bool:
        full = sum(map(bool, cells)) > max(width // 2, 1) and not is_units_row(cells)
        return full and len(set(cells)) > len(cells) // 2 and len(set(cells)) >= min(width, 3)

    return first, next((k for k in reversed(range(first)) if is_header(rows[k])), None)


def _uncommented(header: list[str], width: int) -> list[str]:
    if header[0].startswith(("#", "%")) and not header[-1].startswith("#"):
        return [header[0].lstrip("#% ") or header[0], *header[1:]][header[0] in "#%" and len(header) > width :]
    return header


def _is_value(parsed: float | None) -> bool:
    return parsed is not None and not math.isnan(parsed)


def _counts_up(values: Parsed) -> bool:
    """Whether a row numbers its columns 0, 1, 2... or 1, 2, 3..., perhaps after a label."""
    tail = values[1:]
    return len(tail) > 2 and tail[0] in (0, 1, 2) and all(value == tail[0] + k for k, value in enumerate(tail))


def _without_footer(sheet: Sheet, rows: Iterable[Row], labelled: bool, notes: list[str]) -> Iterator[Row]:
    """These rows, without remarks or totals at the end, which are noted."""
    held = list[Row]()
    for row in rows:
        cells = row[1]
        if cells[0][:1].isdigit() or number_in(cells[0], sheet.decimal_comma) is not None:
            is_footer = False
        else:
            remark = not any(map(_is_value, _parsed(cells, sheet.decimal_comma)))
            is_footer = is_summary(cells[0]) or (remark and (not labelled or len(cells) == 1))
        held.append(row)
        if not is_footer or len(held) > MOST_CHANNELS:
            yield from held
            held.clear()
    notes += [f"{sheet.path.name}, line {line}: ignored '{cells[0][:40]}' below the table." for line, cells in held]


def _filled(sheet: Sheet, rows: Iterable[Row], empty: Grid) -> Grid:
    """The grid with these rows. Only numbers are kept of them, and the labels of the first few."""
    path, header, width = sheet.path, empty.header, empty.values.shape[1]
    values, counts, firsts = array("d"), Counter[int](), dict[int, tuple[int, str]]()
    leading, units, spellings = list[list[str]](), list[str](), dict[str, str]()
    unit_column = next((k for k, name in enumerate(header or []) if wide_role(name) == "unit"), None)
    clock, clocks = Clock(path), sorted(empty.clocks)
    for line, cells in rows:
        if len(cells) != width:
            if any(cells[width:]) or (len(cells) < width and not header):
                raise InputError(
                    f"{path}, line {line}: {len(cells)} cells, where other rows have {width}. "
                    "Give every row one cell per column, and leave missing values empty."
                )
            cells = [*cells, *[""] * width][:width]
            check_cells(path, len(values))
        numbers = _parsed(cells, sheet.decimal_comma)
        for k in clocks:
            if (seconds := clock.seconds(line, cells[k])) is not None:
                numbers[k] = seconds
        for k in [k for k, number in enumerate(numbers) if number is None] if None in numbers else ():
            counts[k], numbers[k] = counts[k] + 1, math.nan
            firsts.setdefault(k, (line, cells[k]))
        values.extend(numbers)  # type: ignore[arg-type]
        leading += [cells[:8]] * (len(leading) <= 8 * MOST_CHANNELS)
        if unit_column is not None:
            units.append(spellings.setdefault(cells[unit_column], cells[unit_column]))
    matrix, words = np.frombuffer(values).reshape(-1, width), {k: Words(counts[k], firsts[k]) for k in counts}
    matrix[:, clocks] = clock.past_midnight(matrix[:, clocks])
    first = next((k for k in range(min(width, 8)) if k in words or np.isfinite(matrix[:, k]).any()), 0)
    labelled = counts[first] > len(matrix) / 2 and len(leading) == len(matrix)
    labels = [from_text_cell(cells[first]) for cells in leading] if labelled else None
    return replace(empty, values=matrix, words=words, labels=labels, units=units)
