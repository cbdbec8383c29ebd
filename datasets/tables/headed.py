"""A table that is found by its header, and read column by column."""

import math
import re
import unicodedata
from array import array
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path

import numpy as np

from ...stages.core import InputError
from .cells import from_text_cell, is_summary, not_a_number, number_in
from .columns import Column, ColumnMap, is_units_row, label_columns, only, with_units_row
from .headings import Vocabulary
from .sheets import Row, Sheet
from .units import unit_named

_HEADER_LINES = 50
# What may stand alone in a row, and is a microphone without a position.
_NAME = re.compile(r"(?=.*\w)\S+( \d+)?")


@dataclass(frozen=True)
class Headed:
    """first: the row of the sheet's head at which the body begins. header: its cells, as they would be repeated."""

    sheet: Sheet
    columns: list[Column]
    first: int
    header: list[str]

    @property
    def path(self) -> Path:
        return self.sheet.path

    def having(self, *roles: str) -> list[Column]:
        """The columns of these roles that are not empty."""
        return [column for column in self.columns if column.role in roles and self.sample(column)]

    def find(self, role: str) -> Column | None:
        return only(self.path, self.having(role), role)

    def titles(self) -> str:
        """Join the text above the header, and the remarks that stand alone in a row below it."""
        above = takewhile(lambda cells: cells != self.header, (cells for _, cells in self.sheet.head[: self.first]))
        return "\n".join(" ".join(cells)[:1000] for cells in [*above, *self.sheet.remarks_from(self.first)])

    def sample(self, column: Column) -> list[str]:
        """Its first cells that hold anything."""
        rows, k = self.sheet.head[self.first :], column.index
        cells = (cells[k] for _, cells in rows if k < len(cells) and cells != self.header)
        return [cell for cell in cells if is_filled(cell)]

    def is_numeric(self, column: Column) -> bool:
        sample = self.sample(column)
        return sum(number_in(cell, True) is not None for cell in sample) > len(sample) / 2

    def rows(self) -> Iterator[Row]:
        """Without repeated headers, totals, and remarks that stand alone in a row."""
        width = len(self.columns)
        for line, cells in self.sheet.rows_from(self.first):
            if cells == self.header or is_summary(cells[0]) or (not any(cells[1:]) and not _NAME.fullmatch(cells[0])):
                continue
            if len(cells) > width and any(cells[width:]):
                raise InputError(
                    f"{self.path}, line {line}: {len(cells)} cells, where the header has {width}. Give every row one "
                    "cell per column, and put text that holds a delimiter in quotes."
                )
            yield line, cells + [""] * (width - len(cells))

    def numbers(self, column: Column) -> np.ndarray:
        """(rows,) NaN where missing."""
        values = array("d")
        for line, cells in self.rows():
            if (number := number_in(cells[column.index], self.sheet.decimal_comma)) is None:
                raise not_a_number(self.path, line, column.index, cells[column.index])
            values.append(number)
        return np.where(np.isinf(values), np.nan, values)

    def labels(self, column: Column) -> tuple[np.ndarray, list[str]]:
        """(rows,) indices into the distinct texts, which follow. A number's final ".0" is dropped."""
        codes, by_cell, by_key, texts = array("i"), dict[str, int](), dict[str, int](), list[str]()
        for _, cells in self.rows():
            if (cell := cells[column.index]) not in by_cell:
                text = re.sub(r"^(\d+)[.,]0+$", r"\1", from_text_cell(cell))
                by_cell[cell] = by_key.setdefault(label_key(text), len(texts))
                texts += [text] * (by_cell[cell] == len(texts))
            codes.append(by_cell[cell])
        return np.array(codes, int), texts

    def texts(self, column: Column) -> list[str]:
        codes, texts = self.labels(column)
        return [texts[code] for code in codes]


def is_filled(cell: str) -> bool:
    """Tell whether a cell holds anything but a mark for a missing value."""
    return (number := number_in(cell, True)) is None or not math.isnan(number)


def label_key(text: str) -> str:
    """Equal for spellings that a person would take for one name."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().rstrip(".").split())


def find_header(
    sheet: Sheet,
    vocabulary: Vocabulary,
    mapping: ColumnMap,
    suffices: Callable[[set[str | None]], bool],
    refine: Callable[[Column], Column] = lambda column: column,
) -> Headed | None:
    """Find the first row whose roles suffice. `refine` may correct each column that the vocabulary has labelled."""
    head = [cells for _, cells in sheet.head]
    for k, cells in enumerate(head[:_HEADER_LINES]):
        header = _uncommented(_with_brackets_joined(cells, head[k + 1 : k + 3]), head[k + 1 : k + 3])
        if len(header) > 256 or not suffices(
            {refine(column).role for column in label_columns(header, [], vocabulary, mapping)}
        ):
            continue
        first, below = k + 1, head[k + 1] if k + 1 < len(head) else []
        if is_units_row(below, 1) or not "".join(below).strip("-\u2013"):
            # With spaces between cells, the blank one under a column of names leaves no trace.
            header, first = with_units_row(header, [""] * (len(header) - len(below)) + below), k + 2
        elif k and is_units_row(head[k - 1]):
            header = with_units_row(header, head[k - 1])
        widths = [len(row) for row in head[first:] if row[-1]]
        if widths and min(widths) == len(header) + 1 == max(widths) and header[-1]:
            header = ["", *header]  # R leaves the row names' column without a heading
        above = [row for row in head[:k] if not is_units_row(row)] + sheet.remarks_from(first)
        columns = [refine(column) for column in label_columns(header, above, vocabulary, mapping)]
        return Headed(sheet, columns, first, cells)
    return None


def _with_brackets_joined(header: list[str], below: list[list[str]]) -> list[str]:
    """Rejoin headings such as "z (mm)" that were cut at their spaces, if the header is wider than the rows below."""
    if not below or len(header) <= len(below[-1]):
        return header
    joined = header[:1]
    for cell in header[1:]:
        if cell.startswith(("(", "[")) or re.search(r"[(\[][^)\]]*$", joined[-1]):
            joined[-1] += f" {cell}"
        else:
            joined.append(cell)
    return joined


def _uncommented(header: list[str], below: list[list[str]]) -> list[str]:
    alone = header[0] in ("#", "%") and bool(below) and len(header) > len(below[-1])
    return [from_text_cell(cell) for cell in [header[0].lstrip("#% ") or header[0], *header[1:]][alone:]]


def row_factors(path: Path | str, units: list[str], factors: Mapping[str, float]) -> np.ndarray:
    """(rows,) for a column of units. An empty cell is a merged one, and has the unit above it."""
    named, last = [], ""
    for text in units:
        last = (unit_named(text) or text) if text else last
        if last not in factors:
            raise InputError(f"{path}: '{last}' in the column of units is none of {', '.join(factors)}. Correct it.")
        named.append(factors[last])
    return np.array(named)
