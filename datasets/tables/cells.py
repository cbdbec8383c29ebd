"""Single cells: numbers as spreadsheets spell them, and text that must not become a formula."""

import math
import re
import unicodedata
from pathlib import Path

from ...stages.core import InputError
from .clock_times import clock_time
from .units import unit_named

_MISSING = {
    *("", "-", "--", "?", "\u2013", "\u2014", "nan", "na", "n/a", "null", "none", "nil"),
    *("#n/a", "#num!", "#value!", "#div/0!"),
    *("timeout", "time out", "timed out", "out of range", "no signal", "missing", "lost", "err", "error", "fail"),
}
_MEASURE = re.compile(r"[-+]?\d[\d.,]*\s?(\D{1,12})")
_SUMMARY = re.compile(r"(?i)(grand )?(total|sum|mean|average)\b")
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def as_text_cell(text: str) -> str:
    """Text that a spreadsheet will not take for a formula. `from_text_cell` undoes it."""
    return "'" + text if text.lstrip("' ").startswith(_FORMULA_STARTS) else text


def from_text_cell(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and as_text_cell(cell[1:]) == cell else cell


def number_in(cell: str, decimal_comma: bool) -> float | None:
    """NaN for a missing value, None for text. A time gives its seconds since midnight; a `Clock` heeds its date."""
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
    cell = re.sub(r"(?<=\d)[\s'\u2019](?=\d{3}(?!\d))", "", cell.replace("\u2212", "-").removeprefix("'"))
    if re.fullmatch(r"\([\d.,]+\)", cell):
        cell = "-" + cell[1:-1]
    if decimal_comma:
        cell = (cell.replace(".", "") if re.fullmatch(r"[-+]?\d{1,3}(\.\d{3})+,\d+", cell) else cell).replace(",", ".")
    elif re.fullmatch(r"[-+]?\d{1,3}(,\d{3})+(\.\d*)?", cell):
        cell = cell.replace(",", "")
    if clock := clock_time(cell):
        return clock.seconds
    try:
        return float(cell) if "_" not in cell else None
    except ValueError:
        return None


def is_summary(cell: str) -> bool:
    return bool(_SUMMARY.match(cell))


def is_measure(cell: str) -> bool:
    """Whether it is a number with its unit."""
    return bool((match := _MEASURE.fullmatch(cell)) and unit_named(match[1]))


def not_a_number(path: Path, line: int, column: int, cell: str) -> InputError:
    problem = "is not a number. Correct it, or leave the cell empty."
    if is_measure(cell):
        problem = "has its unit beside it. Put the unit in the header, as in 'x (mm)', and leave only numbers below."
    return InputError(f"{path}, line {line}, column {column + 1}: '{cell[:40]}' {problem}")
