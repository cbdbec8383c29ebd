"""Delimited text, as programs and spreadsheets save it, to rows of cells."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path

from ...stages.core import InputError
from ..limits import MOST_TABLE_BYTES, check_cells
from ..text import open_text
from .cells import number_in
from .sheets import HEAD_ROWS, Row, Sheet, has_decimal_commas

# The start of a file, from which its delimiter is chosen.
_SAMPLE_LINES = 200
_SAMPLE_CHARACTERS = 200_000


def read_delimited(path: Path, delimiter: str = "") -> Sheet:
    """Read delimited text, after checking its size. Without a delimiter, the likeliest one is chosen."""
    file = open_text(path, MOST_TABLE_BYTES)
    sample = "\n".join(next(file.pieces(), "")[:_SAMPLE_CHARACTERS].split("\n")[:_SAMPLE_LINES])
    delimiter = delimiter or _choose_delimiter(path, sample)
    cell_count = 0
    may_have_commas = False
    for piece in file.pieces():
        cell_count += piece.count("\n") + piece.count(delimiter) if delimiter != " " else _count_words(piece)
        check_cells(path, cell_count)
        # Where commas part the cells, a number can hold one only inside quotes.
        may_have_commas = may_have_commas or ('"' if delimiter == "," else ",") in piece

    def rows() -> Iterator[Row]:
        return _split(path, file.pieces(), delimiter)

    decimal_comma = may_have_commas and has_decimal_commas(path, rows(), delimiter)
    return Sheet(path, list(islice(rows(), HEAD_ROWS)), rows, decimal_comma, file.notes)


def _count_words(text: str) -> int:
    """Count words a slice at a time, so that one huge line takes little memory."""
    return sum(len(text[at : at + 2**21].split()) for at in range(0, len(text), 2**21))


def _split(path: Path, pieces: Iterable[str], delimiter: str) -> Iterator[Row]:
    """Split pieces of text into rows of stripped cells, and skip blank rows."""
    if delimiter == " ":
        pieces = (re.sub(r"(?m)^ +| +$", "", re.sub(r"[ \t]{2,}|\t", " ", piece)) for piece in pieces)
    lines = (line for piece in pieces for line in io.StringIO(piece.replace("\u200b", "")))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            if any(cells := list(map(str.strip, row))):
                yield reader.line_num, cells
    except csv.Error as error:
        raise InputError(f"{path}: not readable as a table ({error}). Save it as plain CSV.") from error


def _choose_delimiter(path: Path, sample: str) -> str:
    """Choose the delimiter that yields the most numbers. Commas lose ties, since they may be decimal marks."""

    def score(delimiter: str) -> float:
        rows = [cells for _, cells in _split(path, [sample], delimiter)]
        numeric = [[number_in(cell, True) is not None for cell in cells] for cells in rows]
        # A long table may have one number in a row, but keeps to one length.
        even = Counter(len(row) for row in numeric if len(row) > 2 and any(row)).most_common(1)
        return sum(sum(row) / len(row) for row in numeric if sum(row) > 1) + sum(1e-3 * count for _, count in even)

    # Spaces also stand inside cells, so they must do much better than the others.
    return max(
        ("\t", ";", "|", ",", " "), key=lambda candidate: round(score(candidate) * (0.6 if candidate == " " else 1), 6)
    )
