"""A table as one matrix of numbers, for files whose headings may be any names or may be missing."""

import math
import sys
from array import array
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ...stages.core import InputError
from ..limits import MOST_CHANNELS, check_cells
from .cells import from_text_cell, is_measure, not_a_number
from .clock_times import Clock, clock_time
from .headers import body_rows, find_shape, has_only_words, header_by_shape
from .sheets import Row, Sheet
from .vocabulary import wide_role


@dataclass(frozen=True)
class Words:
    """The cells of one column that are not numbers: how many there are, and the line and the text of the first."""

    count: int
    line: int
    text: str


@dataclass(frozen=True)
class Grid:
    """A table's numbers, and what else its file says.

    values: (rows, columns), NaN where a cell is empty or holds text.
    header: one heading for each column, if the table has any.
    captions: the rows of titles and remarks, which may state a unit.
    words: the cells that are not numbers, by column.
    labels: the cells of the first column, if it holds text.
    units: each row's unit, if there is a column of units.
    notes: sentences for the user on what was assumed or left out.
    written: the columns that hold anything, if only a mark for a gap such as "timeout".
    clocks: the columns of times of day, such as "12:00:01", whose values are seconds on one `Clock`.
    """

    values: np.ndarray
    header: list[str] | None = None
    captions: list[list[str]] = field(default_factory=list)
    words: dict[int, Words] = field(default_factory=dict)
    labels: list[str] | None = None
    units: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    written: frozenset[int] = frozenset()
    clocks: frozenset[int] = frozenset()

    def is_text(self, column: int) -> bool:
        """Tell whether a column holds more words than numbers."""
        return column in self.words and self.words[column].count > np.isfinite(self.values[:, column]).sum()

    def has_numbers(self, column: int) -> bool:
        """Tell whether a column holds any number."""
        return bool(np.isfinite(self.values[:, column]).any())

    def check_numbers(self, path: Path | str, columns: Iterable[int]) -> None:
        """Refuse the first cell in these columns that is not a number."""
        if strays := [(self.words[k].line, self.words[k].text, k) for k in columns if k in self.words]:
            line, cell, column = min(strays)
            raise not_a_number(Path(path), line, column, cell)

    def numeric_columns(self, path: Path | str) -> list[int]:
        """List the columns of numbers, without the empty ones at the sides. An empty one between them counts."""
        self.check_numbers(path, [k for k, words in self.words.items() if is_measure(words.text)])
        used = {*np.flatnonzero(np.isfinite(self.values).any(0)).tolist(), *self.written}
        filled = sorted(k for k in used if k < self.values.shape[1] and not self.is_text(k))
        if not filled:
            raise InputError(f"{path}: no numbers were found. Save it as CSV, with one column per microphone.")
        columns = list(range(filled[0], filled[-1] + 1))
        self.check_numbers(path, columns)
        return columns


def as_grid(sheet: Sheet, *, least_numbered: int = 4) -> Grid:
    """Parse a sheet into a grid of numbers.

    least_numbered: the number of columns from which on a row that counts 1, 2, 3... is a header.
    """
    shape = find_shape(sheet)
    header = header_by_shape(sheet, shape, least_numbered)
    headings = header.headings
    if headings:
        headings = headings + [""] * (shape.width - len(headings))
    numeric = [sheet.head[index][1] for index in shape.numeric_rows]
    # The first row of numbers may be the header, which says nothing of the rows' labels.
    typical = numeric[-1] if header.body_start > shape.numeric_rows[0] else numeric[0]
    has_labels = sheet.numbers(typical)[0] is None
    notes = list(sheet.notes)
    empty = Grid(
        np.empty((0, len(headings) if headings else shape.width)),
        headings,
        header.captions,
        notes=notes,
        written=frozenset(k for cells in numeric for k, cell in enumerate(cells) if cell),
        clocks=frozenset(k for cells in numeric for k, cell in enumerate(cells[: shape.width]) if clock_time(cell)),
    )
    return _fill(empty, sheet, body_rows(sheet, header, lambda cells: has_only_words(sheet, cells, has_labels), notes))


def _fill(empty: Grid, sheet: Sheet, rows: Iterable[Row]) -> Grid:
    """Parse rows into an empty grid. Only their numbers are kept, and their labels if the rows are few."""
    width = empty.values.shape[1]
    values = array("d")
    word_counts: Counter[int] = Counter()
    first_words: dict[int, tuple[int, str]] = {}
    leading_cells: list[list[str]] = []
    units: list[str] = []
    unit_column = next((k for k, name in enumerate(empty.header or []) if wide_role(name) == "unit"), None)
    clock = Clock(sheet.path)
    clocks = sorted(empty.clocks)
    for line, cells in rows:
        if len(cells) != width:
            if any(cells[width:]) or (len(cells) < width and not empty.header):
                raise InputError(
                    f"{sheet.path}, line {line}: {len(cells)} cells, where other rows have {width}. "
                    "Give every row one cell per column, and leave missing values empty."
                )
            cells = [*cells, *[""] * width][:width]
            check_cells(sheet.path, len(values))
        numbers = sheet.numbers(cells)
        for k in clocks:
            if (seconds := clock.seconds(line, cells[k])) is not None:
                numbers[k] = seconds
        if None in numbers:
            for k, number in enumerate(numbers):
                if number is None:
                    numbers[k] = math.nan
                    word_counts[k] += 1
                    first_words.setdefault(k, (line, cells[k]))
        values.extend(numbers)  # type: ignore[arg-type]
        if len(leading_cells) <= 8 * MOST_CHANNELS:
            leading_cells.append(cells[:8])
        if unit_column is not None:
            units.append(sys.intern(cells[unit_column]))  # one copy of each spelling, however many rows
    matrix = np.frombuffer(values).reshape(-1, width)
    matrix[:, clocks] = clock.past_midnight(matrix[:, clocks])
    words = {k: Words(count, *first_words[k]) for k, count in word_counts.items()}
    first_filled = next((k for k in range(min(width, 8)) if k in words or np.isfinite(matrix[:, k]).any()), 0)
    labels = None
    if word_counts[first_filled] > len(matrix) / 2 and len(leading_cells) == len(matrix):
        labels = [from_text_cell(cells[first_filled]) for cells in leading_cells]
    return replace(empty, values=matrix, words=words, labels=labels, units=units)
