"""Excel workbooks, to rows of cells."""

import datetime
import re
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ...stages.core import InputError
from ..limits import MOST_SHEETS, MOST_TABLE_BYTES, check_cells, check_file
from .cells import number_in
from .sheets import HEAD_ROWS, Row, Sheet, has_decimal_commas

WORKBOOK_SUFFIXES = {".xlsx", ".xlsm", ".xls", ".ods", ".numbers"}
_MERGED = re.compile(rb"mergeCell\s+ref=.([A-Z]{1,3}\d{1,7}:[A-Z]{1,3}\d{1,7})")


def read_workbook(path: Path) -> Sheet:
    """Read the one sheet of a workbook that holds a table. Formulas give the values that were last saved."""
    from openpyxl.reader.excel import ExcelReader

    check_file(path, MOST_TABLE_BYTES)
    if path.suffix.lower() not in (".xlsx", ".xlsm"):
        raise InputError(f"{path}: this kind of workbook is not read. Save it as .xlsx or CSV.")
    try:
        with zipfile.ZipFile(path) as archive, warnings.catch_warnings(action="ignore"), path.open("rb") as file:
            _check_size(path, archive)
            reader = ExcelReader(file, read_only=True, data_only=True)
            reader.read()
            sheet = _choose_sheet(path, reader.wb)
            # Read-only mode does not offer the merged cells, so they are taken from the sheet's XML.
            members = {entry.name: link.target for entry, link in reader.parser.find_sheets()}
            merges = _MERGED.findall(archive.read(members[sheet.title]))
            rows = list(_rows(path, sheet, _merged_down(merges)))
    except InputError:
        raise
    except Exception as error:  # a damaged archive fails in many ways
        raise InputError(f"{path}: not a readable workbook ({error}). Save it again, or as CSV.") from error
    width = max((len(cells) for _, cells in rows), default=0)
    check_cells(path, width * len(rows))
    for _, cells in rows:
        cells += [""] * (width - len(cells))
    return Sheet(path, rows[:HEAD_ROWS], rows.__iter__, has_decimal_commas(path, rows, "\t"), [])


def _check_size(path: Path, archive: zipfile.ZipFile) -> None:
    if (size := sum(entry.file_size for entry in archive.infolist())) > MOST_TABLE_BYTES:
        raise InputError(
            f"{path}: it unpacks to {size / 2**20:.0f} MB, past the limit of {MOST_TABLE_BYTES // 2**20} MB. "
            "Keep fewer events, or save it as CSV."
        )


def _choose_sheet(path: Path, book: Any) -> Any:
    """Choose the visible sheet with the most rows of numbers in its top left corner. Two tables are refused."""
    sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    if len(sheets) > MOST_SHEETS:
        raise InputError(f"{path}: it has over {MOST_SHEETS} sheets. Save the one to use on its own.")
    counts = []
    tables = []
    for sheet in sheets:
        sheet.reset_dimensions()  # some writers state them wrongly
        corner = sheet.iter_rows(max_row=HEAD_ROWS, max_col=256, values_only=True)
        counts.append(sum(_has_numbers([_text(value) for value in row if value is not None]) for row in corner))
        if counts[-1] >= 4:
            tables.append(sheet)
        if len(tables) > 1:
            raise InputError(
                f"{path}: the sheets {tables[0].title} and {sheet.title} both hold tables. "
                "Save the one to use on its own."
            )
    return sheets[counts.index(max(counts))]


def _has_numbers(cells: list[str]) -> bool:
    return len(cells) > 1 and any(number_in(cell, True) is not None for cell in cells if cell)


def _merged_down(ranges: list[bytes]) -> dict[int, list[tuple[int, int]]]:
    """Index merged ranges such as "A2:A5" by their first line, as their column (from 0) and last line."""
    from openpyxl.utils import range_boundaries

    starts = dict[int, list[tuple[int, int]]]()
    for column, first, _, last in (range_boundaries(text.decode()) for text in ranges):
        starts.setdefault(first, []).append((column - 1, last))
    return starts


def _rows(path: Path, sheet: Any, merges: dict[int, list[tuple[int, int]]]) -> Iterator[Row]:
    """Yield a sheet's rows as text. A cell that is merged downward stands in each of its rows."""
    count = 0
    carried: dict[int, tuple[str, int]] = {}  # by column, a merged cell's text and last line
    for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
        count += max(len(values), max(carried, default=0)) + 1
        check_cells(path, count)
        cells = [_text(value) for value in values]
        while cells and not cells[-1]:
            cells.pop()
        carried = {column: merge for column, merge in carried.items() if merge[1] >= line}
        for column, (text, _) in carried.items() if cells else ():
            cells += [""] * (column + 1 - len(cells))
            cells[column] = text
        carried |= {column: (cells[column], last) for column, last in merges.get(line, ()) if column < len(cells)}
        if cells:
            yield line, cells


def _text(value: object) -> str:
    """Spell a cell's value as text. A duration becomes its seconds."""
    if isinstance(value, datetime.timedelta):
        return repr(value.total_seconds())
    return "" if value is None else str(value).strip()
