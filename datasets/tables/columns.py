"""The one place where a table's columns get their roles and units."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from ...stages.core import InputError
from .cells import number_in
from .headings import IGNORE, LONG, POSITIONS, WIDE, Vocabulary, name_in, role_of
from .units import split_unit, unit_named, units_in_caption

# What the user says that columns are: a heading, and a role with or without a unit, as in {"Ht": "z (ft)"}.
ColumnMap = Mapping[str, str]
ROLES = sorted({*WIDE, *LONG, *POSITIONS} - {"onset", "start", "reading"})


@dataclass(frozen=True)
class Column:
    """A table's column, and what its heading says.

    rank: lower is surer, and -1 is the user's word. unit: its own. caption_units: those of the titles above it.
    qualifiers: for a coordinate, the heading's words other than its role and unit, such as ("from", "north").
    """

    index: int
    heading: str
    role: str | None = None
    rank: int = 0
    unit: str | None = None
    caption_units: tuple[str, ...] = ()
    qualifiers: tuple[str, ...] = ()

    @property
    def label(self) -> str:
        return self.heading or f"column {self.index + 1}"


def label_columns(
    header: Sequence[str], above: Sequence[list[str]], vocabulary: Vocabulary, mapping: ColumnMap
) -> list[Column]:
    """above: the rows of titles and merged cells over the header."""
    captions, columns = _caption_units(above, len(header)), []
    for index, heading in enumerate(header):
        column = Column(index, heading, caption_units=captions[index])
        if name_in(heading) is None:
            role, rank = role_of(heading, vocabulary) or (None, 0)
            column = replace(column, role=role, rank=rank, unit=split_unit(heading)[1])
        if told := _told(heading, mapping):
            role, unit = split_unit(told)
            if (role := role.strip().casefold()) in vocabulary:
                column = replace(column, role=role, rank=-1, unit=unit or column.unit)
        columns.append(column)
    return columns


def _told(heading: str, mapping: ColumnMap) -> str | None:
    spellings = {heading.casefold(), split_unit(heading)[0].casefold()}
    return next((role for name, role in mapping.items() if name.strip().casefold() in spellings), None)


def _caption_units(above: Sequence[list[str]], width: int) -> list[tuple[str, ...]]:
    """A caption reaches to the next one in its row. One that a number follows is a remark, such as a duration."""
    found = [dict[str, None]() for _ in range(width)]
    for cells in above:
        of_numbers = [bool(after) and number_in(after, True) is not None for after in [*cells[1:], ""]]
        cells = ["" if of_number else cell for cell, of_number in zip(cells, of_numbers)]
        cells = [cell if number_in(cell, True) is None else "" for cell in cells]
        starts = [k for k, cell in enumerate(cells) if cell]
        # A title that delimiters have cut up is still one title.
        is_title = starts == list(range(len(starts)))
        spans = [(0, width, " ".join(cells))] if is_title else zip(starts, [*starts[1:], width], filter(None, cells))
        for start, end, text in spans:
            for units in found[start:end]:
                units.update(dict.fromkeys(units_in_caption(text)))
    return [tuple(units) for units in found]


def is_units_row(cells: list[str], least: int = 2) -> bool:
    """Whether a row holds units, perhaps after a label, and dashes."""
    units = [unit_named(cell) is not None for cell in cells if cell.strip("-\u2013 ()[]#%")]
    if sum(units) < least or not all(units[1:]):
        return False
    return units[0] or "unit" in cells[0].lower() or not cells[0][:1].isdigit()


def with_units_row(header: list[str], units: list[str]) -> list[str]:
    """The headings, with those units in brackets."""
    cells = [*units, *[""] * len(header)]
    return [
        f"{split_unit(name)[0]} ({unit})" if (unit := unit_named(cell)) else name for name, cell in zip(header, cells)
    ]


def only(path: Path | str, candidates: Iterable[Column], meaning: str) -> Column | None:
    """The surest. Two that are as sure are refused."""
    ranked = sorted(candidates, key=lambda column: column.rank)
    if len(ranked) > 1 and ranked[0].rank == ranked[1].rank:
        raise ambiguous(path, f"both '{ranked[0].label}' and '{ranked[1].label}' could be {meaning}", ranked[1], IGNORE)
    return next(iter(ranked), None)


def ambiguous(path: Path | str, cause: str, column: Column, role: str) -> InputError:
    return InputError(f"{path}: {cause}. Rename it, or say what it is, as in --column '{column.label}' '{role}'.")


def caption_unit(path: Path | str, columns: Iterable[Column], family: Iterable[str]) -> str | None:
    """The one unit of this family that stands above these columns."""
    units = {unit for column in columns for unit in column.caption_units} & set(family)
    if len(units) > 1:
        raise InputError(
            f"{path}: the lines above the header name {' and '.join(sorted(units))}. Put the unit in the headings."
        )
    return next(iter(units), None)


def reading(path: Path | str, parts: Sequence[str], ignored: Iterable[Column | str]) -> str:
    """How a table was read, in a line."""
    left = [column if isinstance(column, str) else column.label for column in ignored]
    return f"Read {getattr(path, 'name', path)}: {', '.join(parts)}{'; ignored: ' * bool(left)}{listed(left)}."


def listed(names: Sequence[str], most: int = 12) -> str:
    return ", ".join(names if len(names) <= most else [*names[: most - 2], "...", names[-1]])
