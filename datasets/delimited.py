"""Delimited text, as programs and spreadsheets save it, to rows of cells."""

import csv
import io
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from ..stages.core import InputError
from .cells import number_in
from .limits import MOST_TABLE_BYTES, check_cells
from .text import read_text

_SAMPLE_LINES = 200


@dataclass(frozen=True)
class Cells:
    """rows: those that are not blank, each with its line number."""

    rows: list[tuple[int, list[str]]]
    decimal_comma: bool
    notes: list[str]


def _split(text: str, delimiter: str) -> list[tuple[int, list[str]]]:
    """The rows that are not blank, with their line numbers."""
    if delimiter == " ":
        text = re.sub(r"(?m)^[ \t]+|[ \t]+$", "", text).replace("\t", " ")
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows = ((reader.line_num, [cell.strip().strip("\u200b") for cell in row]) for row in reader)
    return [(line, cells) for line, cells in rows if any(cells)]


def _delimiter(text: str) -> str:
    """The one that yields the most numbers in rows of one length. Commas lose ties, since they may be decimal."""
    sample = "\n".join(text[:200_000].split("\n")[:_SAMPLE_LINES])

    def merit(delimiter: str) -> float:
        rows = [cells for _, cells in _split(sample, delimiter)]
        numeric = [[number_in(cell, True) is not None for cell in cells] for cells in rows]
        # A long table may have one number in a row, but keeps to one length.
        even = Counter(len(row) for row in numeric if len(row) > 2 and any(row)).most_common(1)
        return sum(sum(row) / len(row) for row in numeric if sum(row) > 1) + sum(1e-3 * count for _, count in even)

    # Spaces also stand inside cells, so they must do much better than the others.
    return max(
        ("\t", ";", "|", ",", " "), key=lambda candidate: round(merit(candidate) * (0.6 if candidate == " " else 1), 6)
    )


def has_decimal_commas(path: Path, rows: list[tuple[int, list[str]]], delimiter: str) -> bool:
    found = [
        (line, cell)
        for line, cells in rows
        for cell in cells
        if "," in cell and re.fullmatch(r"[-\u2212+\d.,eE\s]+", cell)
    ]
    if not found:
        return False
    if any(not re.fullmatch(r"[-\u2212+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?", cell) for _, cell in found):
        return True
    if any(re.fullmatch(r"[-\u2212+\d,]*\.\d+", cell) for _, cells in rows for cell in cells):
        return False
    if delimiter == ";":
        return True
    raise InputError(
        f"{path}, line {found[0][0]}: '{found[0][1]}' could have a decimal comma or a thousands separator. "
        "Save the table with decimal points and no separators."
    )


def read_delimited(path: Path) -> Cells:
    text, notes = read_text(path, MOST_TABLE_BYTES)
    try:
        delimiter = _delimiter(text)
        check_cells(path, text.count("\n") + (text.count(delimiter) if delimiter != " " else 0))
        words = 0
        for at in range(0, len(text) if delimiter == " " else 0, 2**20):
            words += len(text[at : at + 2**20].split())
            check_cells(path, words)
        rows = _split(text, delimiter)
    except csv.Error as error:
        raise InputError(f"{path}: not readable as a table ({error}). Save it as plain CSV.") from error
    return Cells(rows, has_decimal_commas(path, rows, delimiter), notes)
