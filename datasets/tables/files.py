"""Choosing the reader for a file of rows and cells. A new format of that kind gets a line in `SHEET_READERS`."""

from collections.abc import Callable
from pathlib import Path

from .delimited import read_delimited
from .sheets import Sheet
from .workbooks import WORKBOOK_SUFFIXES, read_workbook

# By suffix. Tables of arrivals and of positions are both read through these.
SHEET_READERS: dict[str, Callable[[Path], Sheet]] = {
    **dict.fromkeys((".csv", ".tsv", ".txt", ".dat"), read_delimited),
    **dict.fromkeys(WORKBOOK_SUFFIXES, read_workbook),
}


def read_sheet(path: Path) -> Sheet:
    """Read a file's rows of cells. One with an unknown suffix is taken for delimited text."""
    return SHEET_READERS.get(path.suffix.lower(), read_delimited)(path)
