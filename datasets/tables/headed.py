"""A table whose columns have known roles, such as x, y and z, and are read one at a time."""

import math
import re
import unicodedata
from array import array
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...stages.core import InputError
from .cells import from_text_cell, not_a_number, number_in
from .columns import Column, ColumnMap, label_columns, only
from .headers import Header, body_rows, header_by_words, is_lone_phrase
from .sheets import Row, Sheet
from .units import unit_named
from .vocabulary import Vocabulary


@dataclass(frozen=True)
class HeadedTable:
    """A sheet, with the roles and units of its columns and the header that gave them."""

    sheet: Sheet
    columns: list[Column]
    header: Header

    @property
    def path(self) -> Path:
        """The file that the table came from."""
        return self.sheet.path

    def having(self, *roles: str) -> list[Column]:
        """List the columns of these roles that are not empty."""
        return [column for column in self.columns if column.role in roles and self.sample(column)]

    def find(self, role: str) -> Column | None:
        """Find the one column of this role, if there is any. Two that are equally likely are refused."""
        return only(self.path, self.having(role), role)

    def titles(self) -> str:
        """Join the text above the header, and the remarks that stand alone in a row below it."""
        rows = [*self.header.titles, *self.sheet.remarks_from(self.header.body_start)]
        return "\n".join(" ".join(cells)[:1000] for cells in rows)

    def sample(self, column: Column) -> list[str]:
        """List a column's filled cells in the sheet's first rows."""
        rows = (cells for _, cells in self.sheet.head[self.header.body_start :] if cells not in self.header.repeats)
        return [cells[column.index] for cells in rows if column.index < len(cells) and is_filled(cells[column.index])]

    def is_numeric(self, column: Column) -> bool:
        """Tell whether most of a column's first cells are numbers."""
        sample = self.sample(column)
        return sum(number_in(cell, True) is not None for cell in sample) > len(sample) / 2

    def rows(self) -> Iterator[Row]:
        """Yield the rows of data, each padded to the header's width."""
        width = len(self.columns)
        for line, cells in body_rows(self.sheet, self.header, is_lone_phrase):
            if len(cells) > width and any(cells[width:]):
                raise InputError(
                    f"{self.path}, line {line}: {len(cells)} cells, where the header has {width}. Give every row one "
                    "cell per column, and put text that holds a delimiter in quotes."
                )
            yield line, cells + [""] * (width - len(cells))

    def numbers(self, column: Column) -> np.ndarray:
        """Read a column as numbers (rows,), with NaN where one is missing. Text is refused."""
        values = array("d")
        for line, cells in self.rows():
            if (number := number_in(cells[column.index], self.sheet.decimal_comma)) is None:
                raise not_a_number(self.path, line, column.index, cells[column.index])
            values.append(number)
        return np.where(np.isinf(values), np.nan, values)

    def labels(self, column: Column) -> tuple[np.ndarray, list[str]]:
        """Read a column as labels. Return each row's index (rows,) into the distinct texts, and those texts.

        Spellings with one `label_key` are one label, and a number's final ".0" is dropped.
        """
        codes = array("i")
        by_cell: dict[str, int] = {}
        by_key: dict[str, int] = {}
        texts: list[str] = []
        for _, cells in self.rows():
            if (cell := cells[column.index]) not in by_cell:
                text = re.sub(r"^(\d+)[.,]0+$", r"\1", from_text_cell(cell))
                by_cell[cell] = by_key.setdefault(label_key(text), len(texts))
                if by_cell[cell] == len(texts):
                    texts.append(text)
            codes.append(by_cell[cell])
        return np.array(codes, int), texts

    def texts(self, column: Column) -> list[str]:
        """Read each row's label in a column."""
        codes, texts = self.labels(column)
        return [texts[code] for code in codes]


def is_filled(cell: str) -> bool:
    """Tell whether a cell holds anything but a mark for a missing value."""
    return (number := number_in(cell, True)) is None or not math.isnan(number)


def label_key(text: str) -> str:
    """Make a key that is equal for spellings that a person would take for one name."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().rstrip(".").split())


def find_table(
    sheet: Sheet,
    vocabulary: Vocabulary,
    mapping: ColumnMap,
    suffices: Callable[[set[str | None]], bool],
    refine: Callable[[Column], Column] = lambda column: column,
) -> HeadedTable | None:
    """Find the table under the first row whose headings have the roles that are needed. Return None if no row has.

    suffices: tells whether a set of roles is enough.
    refine: may correct each column that the vocabulary has labelled.
    """

    def label(headings: list[str], captions: list[list[str]]) -> list[Column]:
        return [refine(column) for column in label_columns(headings, captions, vocabulary, mapping)]

    header = header_by_words(sheet, lambda headings: suffices({column.role for column in label(headings, [])}))
    if header is None:
        return None
    return HeadedTable(sheet, label(header.headings or [], header.captions), header)


def row_factors(path: Path | str, units: list[str], factors: Mapping[str, float]) -> np.ndarray:
    """Look up the factor (rows,) of each cell in a column of units. An empty cell has the unit above it."""
    by_row = []
    unit = ""
    for text in units:
        if text:
            unit = unit_named(text) or text
        if unit not in factors:
            raise InputError(f"{path}: '{unit}' in the column of units is none of {', '.join(factors)}. Correct it.")
        by_row.append(factors[unit])
    return np.array(by_row)
