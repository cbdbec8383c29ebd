"""Rows of cells, from a text file or a workbook. They are streamed, so that a large table is never held as text."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from ...stages.core import InputError
from .cells import number_in

# A line's number, and its cells.
Row = tuple[int, list[str]]
# Titles, the header and the table's shape are read from so many rows.
HEAD_ROWS = 400
# A spreadsheet's errors, such as #N/A and #DIV/0!, are no comments.
_COMMENT = re.compile(r"[#%](?![A-Z/0]+!?$)")
_HASH_NUMBER = re.compile(r"#\s?\d+[a-zA-Z]?")


@dataclass(frozen=True)
class Sheet:
    """The rows of one file that are not blank.

    head: the first `HEAD_ROWS` of them.
    stream: returns a fresh iterator over all of them.
    decimal_comma: whether a comma in a number is its decimal mark.
    notes: sentences for the user on what was assumed.
    """

    path: Path
    head: list[Row]
    stream: Callable[[], Iterator[Row]]
    decimal_comma: bool
    notes: list[str]

    def numbers(self, cells: list[str]) -> list[float | None]:
        """Parse a row's cells, with NaN for a gap and None for text."""
        return [number_in(cell, self.decimal_comma) for cell in cells]

    def rows_from(self, first: int) -> Iterator[Row]:
        """Iterate over the rows from this index of `head` to the end of the file, without comments."""
        start = self.head[first][0] if first < len(self.head) else float("inf")
        is_comment = self.comment_test()
        rows = self.stream() if len(self.head) == HEAD_ROWS else self.head
        return (row for row in rows if row[0] >= start and not is_comment(row[1][0]))

    def remarks_from(self, first: int) -> list[list[str]]:
        """List the rows of `head`, from this index on, that are one phrase, such as "All in mm"."""
        return [cells for _, cells in self.head[first:] if " " in cells[0] and not any(cells[1:])]

    def comment_test(self) -> Callable[[str], bool]:
        """Make a test of whether a row's first cell begins a comment. If most rows begin like "#1", those are names."""
        numbered = sum(bool(_HASH_NUMBER.fullmatch(cells[0])) for _, cells in self.head) > len(self.head) / 2
        return lambda cell: bool(_COMMENT.match(cell)) and not (numbered and _HASH_NUMBER.fullmatch(cell))


def has_decimal_commas(path: Path, rows: Iterable[Row], delimiter: str) -> bool:
    """Tell whether the commas in a table's numbers are decimal marks, and refuse one that leaves it open."""
    doubtful = None  # the first number such as 1,234, with its line
    has_points = False
    for line, cells in rows:
        for cell in cells:
            if "," in cell and re.fullmatch(r"[-\u2212+\d.,eE\s]+", cell):
                if not re.fullmatch(r"[-\u2212+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?", cell):
                    return True
                doubtful = doubtful or (line, cell)
            has_points = has_points or bool(re.fullmatch(r"[-\u2212+\d,]*\.\d+", cell))
    if not doubtful or has_points:
        return False
    if delimiter == ";":
        return True
    raise InputError(
        f"{path}, line {doubtful[0]}: '{doubtful[1]}' could have a decimal comma or a thousands separator. "
        "Save the table with decimal points and no separators."
    )
