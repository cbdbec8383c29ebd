"""Single cells: numbers as spreadsheets spell them, and text that must not become a formula."""

import math
import re
import unicodedata

_MISSING = {
    "",
    "nan",
    "na",
    "n/a",
    "#n/a",
    "null",
    "none",
    "-",
    "--",
    "?",
    "#num!",
    "#value!",
    "#div/0!",
    "\u2013",
    "\u2014",
}
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_CLOCK_TIME = re.compile(r"(?:\d{4}-\d\d-\d\d[T ])?(\d+):(\d\d):(\d\d(?:\.\d+)?)Z?")


def as_text_cell(text: str) -> str:
    """Text that a spreadsheet will not take for a formula. `from_text_cell` undoes it."""
    return "'" + text if text.lstrip("' ").startswith(_FORMULA_STARTS) else text


def from_text_cell(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and as_text_cell(cell[1:]) == cell else cell


def number_in(cell: str, decimal_comma: bool) -> float | None:
    """NaN for a missing value, None for text."""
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
    if clock := _CLOCK_TIME.fullmatch(cell):
        return 3600 * int(clock[1]) + 60 * int(clock[2]) + float(clock[3])
    try:
        return float(cell) if "_" not in cell else None
    except ValueError:
        return None
