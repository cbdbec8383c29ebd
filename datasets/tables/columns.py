"""The one place where a table's columns get their roles and units."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from ...stages.core import InputError
from .cells import number_in
from .units import split_unit, units_in_caption
from .vocabulary import IGNORE, LONG, POSITIONS, WIDE, Vocabulary, name_in, role_of

# What the user says that columns are: a heading, and a role with or without a unit, as in {"Ht": "z (ft)"}.
ColumnMap = Mapping[str, str]
# The rank of a role that was stated outright.
DECLARED = -1
# The roles that --column accepts.
ROLES = sorted({*WIDE, *LONG, *POSITIONS} - {"onset", "start", "reading"})


@dataclass(frozen=True)
class Column:
    """A table's column, and what its heading says.

    index: its place in the table, from 0.
    role: what it holds, such as "x" or "time". None if the heading is not known.
    rank: how sure the role is. Lower is surer, and `DECLARED` is the lowest.
    unit: the unit in its own heading.
    caption_units: the units in the titles above it.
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
    def is_declared(self) -> bool:
        """Whether the role was stated outright, as by --column, so that the heading's words need no checking."""
        return self.rank == DECLARED

    @property
    def label(self) -> str:
        """What messages call the column."""
        return self.heading or f"column {self.index + 1}"


def label_columns(
    header: Sequence[str], captions: Sequence[list[str]], vocabulary: Vocabulary, mapping: ColumnMap
) -> list[Column]:
    """Give each heading its role and unit, by the vocabulary or by the user's mapping.

    captions: the rows of titles and merged cells over the header.
    """
    caption_units = _caption_units(captions, len(header))
    columns = []
    for index, heading in enumerate(header):
        column = Column(index, heading, caption_units=caption_units[index])
        if name_in(heading) is None:
            role, rank = role_of(heading, vocabulary) or (None, 0)
            column = replace(column, role=role, rank=rank, unit=split_unit(heading)[1])
        if declared := _declared_role(heading, mapping):
            role, unit = split_unit(declared)
            if (role := role.strip().casefold()) in vocabulary:
                column = replace(column, role=role, rank=DECLARED, unit=unit or column.unit)
        columns.append(column)
    return columns


def _declared_role(heading: str, mapping: ColumnMap) -> str | None:
    """Look up what the user says a column is. The heading may be given with or without its unit."""
    spellings = {heading.casefold(), split_unit(heading)[0].casefold()}
    return next((role for name, role in mapping.items() if name.strip().casefold() in spellings), None)


def _caption_units(captions: Sequence[list[str]], width: int) -> list[tuple[str, ...]]:
    """Find the units that the captions state for each column.

    A caption reaches to the next one in its row. One that a number follows is a remark, such as a duration.
    """
    by_column = [dict[str, None]() for _ in range(width)]
    for cells in captions:
        precede_number = [bool(after) and number_in(after, True) is not None for after in [*cells[1:], ""]]
        cells = ["" if precedes_number else cell for cell, precedes_number in zip(cells, precede_number)]
        cells = [cell if number_in(cell, True) is None else "" for cell in cells]
        starts = [k for k, cell in enumerate(cells) if cell]
        # A title that delimiters have cut up is still one title.
        is_title = starts == list(range(len(starts)))
        spans = [(0, width, " ".join(cells))] if is_title else zip(starts, [*starts[1:], width], filter(None, cells))
        for start, end, text in spans:
            for units in by_column[start:end]:
                units.update(dict.fromkeys(units_in_caption(text)))
    return [tuple(units) for units in by_column]


def with_role(columns: Iterable[Column], chosen: Collection[Column], role: str | None) -> list[Column]:
    """Copy a list of columns, giving this role to the chosen ones."""
    return [replace(column, role=role) if column in chosen else column for column in columns]


def only(path: Path | str, candidates: Iterable[Column], meaning: str) -> Column | None:
    """Choose the column whose role is surest, if there is any. Two that are equally sure are refused."""
    ranked = sorted(candidates, key=lambda column: column.rank)
    if len(ranked) > 1 and ranked[0].rank == ranked[1].rank:
        raise ambiguous(path, f"both '{ranked[0].label}' and '{ranked[1].label}' could be {meaning}", ranked[1], IGNORE)
    return next(iter(ranked), None)


def ambiguous(path: Path | str, cause: str, column: Column, role: str) -> InputError:
    """Make the error for a column that could be read in two ways, with the --column option that would settle it."""
    return InputError(f"{path}: {cause}. Rename it, or say what it is, as in --column '{column.label}' '{role}'.")


def caption_unit(path: Path | str, columns: Iterable[Column], family: Iterable[str]) -> str | None:
    """Find the one unit of this family, such as `METRES`, that the titles above these columns state."""
    units = {unit for column in columns for unit in column.caption_units} & set(family)
    if len(units) > 1:
        raise InputError(
            f"{path}: the lines above the header name {' and '.join(sorted(units))}. Put the unit in the headings."
        )
    return next(iter(units), None)


def describe_reading(path: Path | str, parts: Sequence[str], ignored: Iterable[Column] = ()) -> str:
    """Compose the sentence that tells the user how a table was read, and which columns were left out."""
    sentence = f"Read {getattr(path, 'name', path)}: {', '.join(parts)}"
    if labels := [column.label for column in ignored]:
        sentence += f"; ignored: {join_names(labels)}"
    return sentence + "."


def describe_roles(columns: Mapping[str, Column | None]) -> list[str]:
    """Say which column was read in each of these roles, as in "x = Easting"."""
    return [f"{role} = {column.label}" for role, column in columns.items() if column]


def unread_columns(columns: Iterable[Column], read: Collection[Column | None]) -> list[Column]:
    """List the columns that have a heading and are not among those that were read."""
    return [column for column in columns if column.heading and column not in read]


def join_names(names: Sequence[str], most: int = 12) -> str:
    """Join names with commas, leaving out the middle of a long list."""
    return ", ".join(names if len(names) <= most else [*names[: most - 2], "...", names[-1]])
