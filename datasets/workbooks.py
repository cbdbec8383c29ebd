"""Excel workbooks, to rows of cells."""

import datetime
import warnings
import zipfile
from pathlib import Path
from typing import Any

from ..stages.core import InputError
from .cells import number_in
from .delimited import Cells, has_decimal_commas
from .limits import MOST_TABLE_BYTES, check_cells, check_file

WORKBOOK_SUFFIXES = {".xlsx", ".xlsm", ".xls", ".ods", ".numbers"}


def read_workbook(path: Path) -> Cells:
    """The one sheet that holds a table. Formulas give the values that were last saved."""
    import openpyxl

    check_file(path, MOST_TABLE_BYTES)
    if path.suffix.lower() not in (".xlsx", ".xlsm"):
        raise InputError(f"{path}: this kind of workbook is not read. Save it as .xlsx or CSV.")
    try:
        with zipfile.ZipFile(path) as archive:
            if (size := sum(entry.file_size for entry in archive.infolist())) > MOST_TABLE_BYTES:
                raise InputError(
                    f"{path}: it unpacks to {size / 2**20:.0f} MB, past the limit of {MOST_TABLE_BYTES // 2**20} MB. "
                    "Keep fewer events, or save it as CSV."
                )
        with warnings.catch_warnings(action="ignore"), path.open("rb") as file:
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            sheets = {sheet.title: _rows(path, sheet) for sheet in book.worksheets if sheet.sheet_state == "visible"}
    except InputError:
        raise
    except Exception as error:  # a damaged archive fails in many ways
        raise InputError(f"{path}: not a readable workbook ({error}). Save it again, or as CSV.") from error
    tables = [title for title, rows in sheets.items() if sum(_has_numbers(cells) for _, cells in rows[:200]) >= 4]
    if len(tables) > 1:
        raise InputError(f"{path}: the sheets {', '.join(tables)} all hold tables. Save the one to use on its own.")
    rows = sheets[tables[0]] if tables else max(sheets.values(), key=len, default=[])
    width = max((len(cells) for _, cells in rows), default=0)
    check_cells(path, width * len(rows))
    rows = [(line, cells + [""] * (width - len(cells))) for line, cells in rows]
    return Cells(rows, has_decimal_commas(path, rows, "\t"), [])


def _has_numbers(cells: list[str]) -> bool:
    return len(cells) > 2 and any(number_in(cell, True) is not None for cell in cells if cell)


def _rows(path: Path, sheet: Any) -> list[tuple[int, list[str]]]:
    sheet.reset_dimensions()  # some writers state them wrongly
    rows, count = [], 0
    for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
        count += len(values) + 1
        check_cells(path, count)
        cells = [_text(value) for value in values]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            rows.append((line, cells))
    return rows


def _text(value: object) -> str:
    if isinstance(value, datetime.timedelta):
        return repr(value.total_seconds())
    return "" if value is None else str(value).strip()
