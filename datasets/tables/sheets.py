"""Rows of cells, from a text file or a workbook. They are streamed, so that a large table is never held as text."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from ...stages.core import InputError

# A line's number, and its cells.
Row = tuple[int, list[str]]
# Titles, the header and the table's shape are read from so many rows.
HEAD_ROWS = 400
_COMMENT = re.compile(r"[#%](?![A-Z/0]+!?$)")
_HASH_NUMBER = re.compile(r"#\s?\d+[a-zA-Z]?")


@dataclass(frozen=True)
class Sheet:
    """head: the first rows that are not blank. stream: returns a fresh iterator over all of them."""

    path: Path
    head: list[Row]
    stream: Callable[[], Iterator[Row]]
    decimal_comma: bool
    notes: list[str]

    def rows_from(self, first: int) -> Iterator[Row]:
        """From this one of the `head` on, without comments."""
        start, is_comment = self.head[first][0] if first < len(self.head) else float("inf"), self.comment_test()
        rows = self.stream() if len(self.head) == HEAD_ROWS else self.head
        return (row for row in rows if row[0] >= start and not is_comment(row[1][0]))

    def remarks_from(self, first: int) -> list[list[str]]:
        """The rows of the `head` that are one phrase, such as "All in mm" below a table."""
        return [cells for _, cells in self.head[first:] if " " in cells[0] and not any(cells[1:])]

    def comment_test(self) -> Callable[[str], bool]:
        """For a row's first cell. Most rows cannot be comments, so "#1", "#2"... are then names."""
        numbered = sum(bool(_HASH_NUMBER.fullmatch(cells[0])) for _, cells in self.head) > len(self.head) / 2
        return lambda cell: bool(_COMMENT.match(cell)) and not (numbered and _HASH_NUMBER.fullmatch(cell))


def has_decimal_commas(path: Path, rows: Iterable[Row], delimiter: str) -> bool:
    doubtful, points = None, False
    for line, cells in rows:
        for cell in cells:
            if "," in cell and re.fullmatch(r"[-\u2212+\d.,eE\s]+", cell):
                if not re.fullmatch(r"[-\u2212+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?", cell):
                    return True
                doubtful = doubtful or (line, cell)
            points = points or bool(re.fullmatch(r"[-\u2212+\d,]*\.\d+", cell))
    if not doubtful or points:
        return False
    if delimiter == ";":
        return True
    raise InputError(
        f"{path}, line {doubtful[0]}: '{doubtful[1]}' could have a decimal comma or a thousands separator. "
        "Save the table with decimal points and no separators."
    )
