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

_SAMPLE_LINES, _SAMPLE_CHARACTERS = 200, 200_000


def read_delimited(path: Path, delimiter: str = "") -> Sheet:
    file = open_text(path, MOST_TABLE_BYTES)
    sample = "\n".join(next(file.pieces(), "")[:_SAMPLE_CHARACTERS].split("\n")[:_SAMPLE_LINES])
    delimiter, count, commas = delimiter or _delimiter(path, sample), 0, False
    for piece in file.pieces():
        count += piece.count("\n") + piece.count(delimiter) if delimiter != " " else _words(piece)
        check_cells(path, count)
        commas = commas or ('"' if delimiter == "," else ",") in piece

    def rows() -> Iterator[Row]:
        return _split(path, file.pieces(), delimiter)

    decimal_comma = commas and has_decimal_commas(path, rows(), delimiter)
    return Sheet(path, list(islice(rows(), HEAD_ROWS)), rows, decimal_comma, file.notes)


def _words(text: str) -> int:
    return sum(len(text[at : at + 2**21].split()) for at in range(0, len(text), 2**21))


def _split(path: Path, pieces: Iterable[str], delimiter: str) -> Iterator[Row]:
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


def _delimiter(path: Path, sample: str) -> str:
    """The one that yields the most numbers in rows of one length. Commas lose ties, since they may be decimal."""

    def merit(delimiter: str) -> float:
        rows = [cells for _, cells in _split(path, [sample], delimiter)]
        numeric = [[number_in(cell, True) is not None for cell in cells] for cells in rows]
        # A long table may have one number in a row, but keeps to one length.
        even = Counter(len(row) for row in numeric if len(row) > 2 and any(row)).most_common(1)
        return sum(sum(row) / len(row) for row in numeric if sum(row) > 1) + sum(1e-3 * count for _, count in even)

    # Spaces also stand inside cells, so they must do much better than the others.
    return max(
        ("\t", ";", "|", ",", " "), key=lambda candidate: round(merit(candidate) * (0.6 if candidate == " " else 1), 6)
    )
