"""Single cells: numbers as spreadsheets spell them, and text that must not become a formula."""

import math
import re
import unicodedata
from pathlib import Path

from ...stages.core import InputError
from .clock_times import clock_time
from .units import unit_named

# What spreadsheets, loggers and people write where a value is missing.
_MISSING = {
    *("", "-", "--", "?", "\u2013", "\u2014", "nan", "na", "n/a", "null", "none", "nil"),
    *("#n/a", "#num!", "#value!", "#div/0!"),
    *("timeout", "time out", "timed out", "out of range", "no signal", "missing", "lost", "err", "error", "fail"),
}
_MEASURE = re.compile(r"[-+]?\d[\d.,]*\s?(\D{1,12})")
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def as_text_cell(text: str) -> str:
    """Mark text with an apostrophe if a spreadsheet would take it for a formula."""
    return "'" + text if text.lstrip("' ").startswith(_FORMULA_STARTS) else text


def from_text_cell(cell: str) -> str:
    """Remove the apostrophe that `as_text_cell` adds."""
    return cell[1:] if cell.startswith("'") and as_text_cell(cell[1:]) == cell else cell


def number_in(cell: str, decimal_comma: bool) -> float | None:
    """Parse a cell as a number. Return NaN for a missing value, and None for text.

    A time of day gives its seconds since midnight. Use a `Clock` to heed its date as well.
    """
    if not cell:
        return math.nan
    try:
        return float(cell) if "_" not in cell else None
    except ValueError:
        pass
    cell = unicodedata.normalize("NFKC", cell)
    if cell.endswith(","):
        return None
    if cell.lower() in _MISSING:
        return math.nan
    # Spaces and apostrophes group thousands, and a leading apostrophe is a spreadsheet's mark for text.
    cell = re.sub(r"(?<=\d)[\s'\u2019](?=\d{3}(?!\d))", "", cell.replace("\u2212", "-").removeprefix("'"))
    if re.fullmatch(r"\([\d.,]+\)", cell):
        cell = "-" + cell[1:-1]  # an accountant's negative number
    if decimal_comma:
        if re.fullmatch(r"[-+]?\d{1,3}(\.\d{3})+,\d+", cell):
            cell = cell.replace(".", "")
        cell = cell.replace(",", ".")
    elif re.fullmatch(r"[-+]?\d{1,3}(,\d{3})+(\.\d*)?", cell):
        cell = cell.replace(",", "")
    if clock := clock_time(cell):
        return clock.seconds
    try:
        return float(cell) if "_" not in cell else None
    except ValueError:
        return None


def is_measure(cell: str) -> bool:
    """Tell whether a cell is a number with its unit, such as "12 mm"."""
    return bool((match := _MEASURE.fullmatch(cell)) and unit_named(match[1]))


def not_a_number(path: Path, line: int, column: int, cell: str) -> InputError:
    """Make the error for a cell that should hold a number. The column is counted from 0."""
    problem = "is not a number. Correct it, or leave the cell empty."
    if is_measure(cell):
        problem = "has its unit beside it. Put the unit in the header, as in 'x (mm)', and leave only numbers below."
    return InputError(f"{path}, line {line}, column {column + 1}: '{cell[:40]}' {problem}")
