"""The header parser: which rows of a sheet are titles, headings, units, body and footer.

There are two ways to locate a header. `header_by_words` looks for known headings, and `header_by_shape` for the row
above the numbers, since microphones may have any names. Both leave the reading of it to `_read_header`.
"""

import math
import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from ...stages.core import InputError
from ..limits import MOST_CHANNELS
from .cells import from_text_cell, number_in
from .sheets import Row, Sheet
from .units import split_unit, unit_named
from .vocabulary import wide_role

# The rows of a sheet in which known headings are looked for.
_HEADER_ROWS = 50
_TOTALS = re.compile(r"(?i)(grand )?(total|sum|mean|average)\b")
# What may stand alone in a row, and is a microphone without a position.
_NAME = re.compile(r"(?=.*\w)\S+( \d+)?")


@dataclass(frozen=True)
class Header:
    """A table's headings, and where they lie in its sheet.

    headings: one for each column, with the unit from a row of units in brackets. None if the table has no header.
    body_start: the index in `Sheet.head` of the body's first row.
    titles: the rows above the header.
    captions: the titles other than a row of units, and the remarks that stand alone in a row further down.
    repeats: the rows that are skipped if they come again, as where files were joined.
    """

    headings: list[str] | None
    body_start: int
    titles: list[list[str]]
    captions: list[list[str]]
    repeats: list[list[str]]


@dataclass(frozen=True)
class Shape:
    """The block of numbers in a sheet's head.

    numeric_rows: the indices of the rows that mostly hold numbers.
    width: the usual number of cells in those.
    """

    numeric_rows: list[int]
    width: int


@dataclass(frozen=True)
class _Location:
    """Where a header was found. Rows are indices in `Sheet.head`.

    header_row: None if there is no header.
    width: the number of cells in a row of the body.
    data: the cells of the rows that are taken for data.
    least_units: how many units make a row between the header and the body a row of units.
    has_names_column: whether the first column may hold names, and so have no unit.
    """

    header_row: int | None
    body_start: int
    width: int
    data: list[list[str]]
    least_units: int
    has_names_column: bool


def header_by_words(sheet: Sheet, is_header: Callable[[list[str]], bool]) -> Header | None:
    """Read the first header whose headings pass this test. Return None if there is none."""
    rows = [cells for _, cells in sheet.head]
    for index, cells in enumerate(rows[:_HEADER_ROWS]):
        below = rows[index + 1 : index + 3]
        width = len(below[-1] if below else cells)
        headings = _clean_headings(cells, width)
        if len(headings) > 2 * MOST_CHANNELS or not is_header(headings):
            continue
        has_second_row = not below or _is_units_row(below[0], 1) or not "".join(below[0]).strip("-\u2013")
        start = index + 2 if has_second_row else index + 1
        location = _Location(index, start, width, rows[start:], least_units=1, has_names_column=has_second_row)
        return _read_header(sheet, location)
    return None


def find_shape(sheet: Sheet) -> Shape:
    """Find the rows of numbers in a sheet's head, and refuse a sheet that has none."""
    is_comment = sheet.comment_test()
    numeric_rows = []
    for index, (_, cells) in enumerate(sheet.head):
        numbers = sheet.numbers(cells)
        count = sum(map(_is_value, numbers))
        words = numbers.count(None) - (1 if count > 2 else 0)  # one word may be the row's label
        if count > max(words, 1) and not is_comment(cells[0]):
            numeric_rows.append(index)
    if not numeric_rows:
        raise InputError(
            f"{sheet.path}: no rows of numbers were found. Save it as CSV, with one column per microphone."
        )
    widths = Counter(len(sheet.head[index][1]) for index in numeric_rows)
    return Shape(numeric_rows, widths.most_common(1)[0][0])


def header_by_shape(sheet: Sheet, shape: Shape, least_numbered: int) -> Header:
    """Read the header that stands above a block of numbers, whatever its words.

    least_numbered: the number of columns from which on a row that counts 1, 2, 3... is a header.
    """
    rows = [cells for _, cells in sheet.head]
    first = shape.numeric_rows[0]
    has_labels = sheet.numbers(rows[first])[0] is None
    header_row: int | None
    if _begins_with_numeric_header(sheet, shape, least_numbered):
        header_row, start = first, first + 1
    else:
        start = _body_start(sheet, shape, has_labels)
        header_row = next((k for k in reversed(range(start)) if _looks_like_header(rows[k], shape.width)), None)
    data = [cells for cells in rows[start:] if len(cells) == shape.width]
    location = _Location(header_row, start, shape.width, data, least_units=2, has_names_column=has_labels)
    return _read_header(sheet, location)


def _begins_with_numeric_header(sheet: Sheet, shape: Shape, least_numbered: int) -> bool:
    """Tell whether the first row of numbers is a header, as "1, 2, 3, 4" and "time, 7, 9, 12" are."""
    corner = sheet.head[shape.numeric_rows[0]][1][0]
    first, *following = (sheet.numbers(sheet.head[index][1]) for index in shape.numeric_rows[:2])
    numbers_columns = _counts_up(first) and (shape.width >= least_numbered or not corner)
    if numbers_columns and not any(map(_counts_up, following)):
        return True
    is_word_above_number = first[0] is None and any(_is_value(numbers[0]) for numbers in following)
    return is_word_above_number and bool(wide_role(corner) or corner == "#")


def _body_start(sheet: Sheet, shape: Shape, has_labels: bool) -> int:
    """Find the body's first row. It may lie above the rows of numbers, if it has many gaps or a mistyped value."""
    start = shape.numeric_rows[0]
    rows = [cells for _, cells in sheet.head[:start]]
    word_counts = [sheet.numbers(cells).count(None) for cells in rows]
    while start and len(rows[start - 1]) == shape.width:
        cells = rows[start - 1][1:] if has_labels else rows[start - 1]
        numbers = sheet.numbers(cells)
        # Dashes alone are units, and a label alone with no header above it is a title.
        is_under_header = any(count > 2 for count in word_counts[: start - 1])
        has_only_gaps = None not in numbers and "-" not in cells and (any(cells) or is_under_header)
        if not has_only_gaps and sum(map(_is_value, numbers)) < max(numbers.count(None), 1):
            break
        start -= 1
    return start


def _looks_like_header(cells: list[str], width: int) -> bool:
    """Tell whether a row is mostly filled, with texts that mostly differ and are not units."""
    is_full = sum(map(bool, cells)) > max(width // 2, 1)
    is_varied = len(set(cells)) > len(cells) // 2 and len(set(cells)) >= min(width, 3)
    return is_full and is_varied and not _is_units_row(cells)


def _is_value(number: float | None) -> bool:
    """Tell whether a parsed cell is neither text nor a gap."""
    return number is not None and not math.isnan(number)


def _counts_up(numbers: list[float | None]) -> bool:
    """Tell whether a row numbers its columns 0, 1, 2... or 1, 2, 3..., perhaps after a label."""
    tail = numbers[1:]
    return len(tail) > 2 and tail[0] in (0, 1, 2) and all(value == tail[0] + k for k, value in enumerate(tail))


def _read_header(sheet: Sheet, location: _Location) -> Header:
    """Read a located header, with its comment mark, its row of units and R's row names."""
    rows = [cells for _, cells in sheet.head]
    header_row, start = location.header_row, location.body_start
    headings = None if header_row is None else _clean_headings(rows[header_row], location.width)
    repeats = [cells for k, cells in enumerate(rows[:start]) if k >= start - 3 and None in sheet.numbers(cells)]
    if header_row is not None and header_row >= start - 3:
        repeats.append(rows[header_row])
    if units := _units_row(rows, location):
        repeats.append(units)
        headings = _with_units(headings or [""] * len(units), units, location.has_names_column)
    elif headings and header_row == start - 2 and start <= len(rows):
        headings = _with_remarks(headings, rows[start - 1])
    if headings and headings[-1] and {len(cells) for cells in location.data if cells[-1]} == {len(headings) + 1}:
        headings = ["", *headings]  # R leaves the column of row names without a heading
    titles = rows[: start if header_row is None else header_row]
    captions = [cells for cells in titles if cells != units] + sheet.remarks_from(start)
    return Header(headings, start, titles, captions, repeats)


def _clean_headings(cells: list[str], width: int) -> list[str]:
    """Turn a row into headings for a body of this width, without a leading "#" or "%" that marks it as a comment."""
    headings = _join_brackets(cells) if len(cells) > width else cells
    if headings[0] in ("#", "%") and len(headings) > width:
        headings = headings[1:]
    elif not headings[-1].startswith("#"):  # "#1, #2, #3" are names
        headings = [headings[0].lstrip("#% ") or headings[0], *headings[1:]]
    return [from_text_cell(heading) for heading in headings]


def _join_brackets(cells: list[str]) -> list[str]:
    """Rejoin headings such as "z (mm)" that were cut at their spaces."""
    joined = cells[:1]
    for cell in cells[1:]:
        if cell.startswith(("(", "[")) or re.search(r"[(\[][^)\]]*$", joined[-1]):
            joined[-1] += f" {cell}"
        else:
            joined.append(cell)
    return joined


def _units_row(rows: list[list[str]], location: _Location) -> list[str] | None:
    """Find the row of units, which lies just above or just below the header."""
    header_row, start = location.header_row, location.body_start
    for index in range(max(start - 2, 0), min(start + 1, len(rows))):
        is_between = header_row is not None and header_row < index < start
        if index != header_row and _is_units_row(rows[index], location.least_units if is_between else 2):
            return rows[index]
    return None


def _is_units_row(cells: list[str], least: int = 2) -> bool:
    """Tell whether a row holds at least so many units, and otherwise only dashes and a leading label."""
    are_units = [unit_named(cell) is not None for cell in cells if cell.strip("-\u2013 ()[]#%")]
    if sum(are_units) < least or not all(are_units[1:]):
        return False
    return are_units[0] or "unit" in cells[0].lower() or not cells[0][:1].isdigit()


def _with_units(headings: list[str], units: list[str], has_names_column: bool) -> list[str]:
    """Add a row of units to the headings, in brackets."""
    # With spaces between cells, the blank one under a column of names leaves no trace.
    blanks = [""] * (len(headings) - len(units))
    cells = [*blanks, *units] if has_names_column else [*units, *blanks]
    return [
        f"{split_unit(heading)[0]} ({unit})" if (unit := unit_named(cell)) else heading
        for heading, cell in zip(headings, cells)
    ]


def _with_remarks(headings: list[str], row: list[str]) -> list[str]:
    """Add a row to the headings, in brackets, if it mostly repeats one word. That may be a unit that we do not know."""
    word, count = Counter(row).most_common(1)[0]
    is_word = any(map(str.isalpha, word)) and number_in(word, True) is None
    if len(row) != len(headings) or count <= len(row) / 2 or not is_word:
        return headings
    remarks = [cell.strip("()[]") if any(map(str.isalpha, cell)) else "" for cell in row]
    return [f"{heading} ({remark})" if remark else heading for heading, remark in zip(headings, remarks)]


def body_rows(
    sheet: Sheet, header: Header, is_remark: Callable[[list[str]], bool], notes: list[str] | None = None
) -> Iterator[Row]:
    """Yield a table's rows, without comments, repeated headers, totals and remarks.

    is_remark: tells by a row's cells that it holds no data.
    notes: if given, totals and remarks are left out only at the table's end, and a note on each is appended here.
    """
    footer: list[Row] = []
    for line, cells in sheet.rows_from(header.body_start):
        if cells in header.repeats:
            continue
        is_data = not (_TOTALS.match(cells[0]) or is_remark(cells))
        if is_data or notes is not None:
            footer.append((line, cells))
        if is_data or len(footer) > MOST_CHANNELS:
            yield from footer
            footer.clear()
    if notes is not None:
        notes += [
            f"{sheet.path.name}, line {line}: ignored '{cells[0][:40]}' below the table." for line, cells in footer
        ]


def is_lone_phrase(cells: list[str]) -> bool:
    """Tell whether a row holds nothing but a first cell that cannot be a microphone's name."""
    return not any(cells[1:]) and not _NAME.fullmatch(cells[0])


def has_only_words(sheet: Sheet, cells: list[str], has_labels: bool) -> bool:
    """Tell whether a row begins with a word and has no number. Where rows have labels, the word must stand alone."""
    if cells[0][:1].isdigit() or number_in(cells[0], sheet.decimal_comma) is not None:
        return False
    return not any(map(_is_value, sheet.numbers(cells))) and (not has_labels or len(cells) == 1)
