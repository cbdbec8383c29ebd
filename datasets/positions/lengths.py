"""Columns of lengths and heights in a table of positions, converted to metres."""

import re
from dataclasses import dataclass, field

import numpy as np

from ...stages.core import InputError
from ..tables.cells import not_a_number, number_in
from ..tables.columns import Column, ambiguous, caption_unit, only
from ..tables.headed import HeadedTable, row_factors
from ..tables.units import METRES, RADIANS, long_name, unit_named
from ..tables.vocabulary import IGNORE
from .headings import check_qualifiers, heading_words

HEIGHT_ROLES = ("z", "elevation", "depth")
_REVERSED_ROLES = ("westing", "southing", "depth")
# Exif stores an altitude without a sign, and beside it a reference: 0 or 1, which exiftool spells out.
_EXIF_ALTITUDE = re.compile(r"(?i)(\S+) m(?: (above|below) sea level)?")
_EXIF_REFERENCE = re.compile(r"(exif)?(gps)?alt(itude)?ref")
_BELOW_SEA_LEVEL = {"": False, "0": False, "above sea level": False, "1": True, "below sea level": True}
_DOWN_IN_TITLE = re.compile(r"(?i)\b(z|heights?|positive)\W+(\w+\W+){0,3}down(wards?)?\b|\bdown\W+(is\W+)?positive")


@dataclass
class LengthReader:
    """A reader of a table's lengths, which records what it has read so that the user can be told.

    used: the columns that were read, by role.
    units: the units of the lengths, in the order in which they were met.
    has_stated_unit: the roles whose unit the table states. The others were taken to be in metres.
    """

    table: HeadedTable
    used: dict[str, Column] = field(default_factory=dict)
    units: dict[str, None] = field(default_factory=dict)
    has_stated_unit: set[str] = field(default_factory=set)

    def lengths(self, column: Column, peers: list[Column | None]) -> np.ndarray:
        """Read a coordinate (n,) in metres, positive towards east, north or up.

        peers: the table's coordinates, which alone lend each other a unit.
        """
        role = _role_as_length(column)
        self.used[role] = column
        factor = self.factor(column, list(filter(None, peers)))
        values = self._altitudes(column) if role == "z" else self.table.numbers(column)
        return values * factor * (-1 if role in _REVERSED_ROLES else 1)

    def height_column(self) -> Column | None:
        """Choose the column of heights. A plain z goes before the other names of a height, which are all as likely."""
        table = self.table
        candidates = table.having(*HEIGHT_ROLES)
        plain = [column for column in candidates if column.is_declared or (column.role, column.rank) == ("z", 0)]
        if len(candidates) > 1 and not plain:
            first, second = candidates[:2]
            raise ambiguous(table.path, f"both '{first.label}' and '{second.label}' could be the height", first, "z")
        return only(table.path, plain or candidates, "the height")

    def heights(self, column: Column | None, peers: list[Column | None], count: int) -> np.ndarray:
        """Read z (count,) in metres. It is zero in a table that plainly has no heights."""
        table = self.table
        if column is None:
            for unknown in table.columns:
                if not unknown.role and unknown.heading.strip("#") and table.is_numeric(unknown):
                    raise ambiguous(table.path, f"no column is a height, unless '{unknown.label}' is", unknown, "z")
            return np.zeros(count)
        heights = self.lengths(column, peers)
        if column.is_declared:
            return heights
        if column.role == "elevation" and not column.unit and table.having("azimuth") and "radius" not in self.used:
            cause = f"beside an azimuth, '{column.label}' could be an angle or a height"
            raise ambiguous(table.path, cause, column, "z")
        if column.role == "depth" and "depth" in column.heading.casefold() and not column.qualifiers:
            if (heights > 0).any() and not (heights < 0).any():
                raise ambiguous(table.path, f"'{column.label}' is negative, so it may count upward", column, "z")
        elif column.role != "depth" and _DOWN_IN_TITLE.search(table.titles()):
            raise ambiguous(table.path, f"a title says that '{column.label}' may count downward", column, "depth")
        return heights

    def factor(self, column: Column, peers: list[Column]) -> np.ndarray | float:
        """Find the metres in each of a column's units: its own, or the row's, or the caption's, or its peers'."""
        table = self.table
        unit = column.unit
        role = _role_as_length(column)
        check_qualifiers(table.path, column, role)
        if unit in RADIANS:
            meant = {"x": "longitude", "y": "latitude"}.get(role, IGNORE)
            raise ambiguous(table.path, f"'{column.label}' is an angle, where a length is needed", column, meant)
        if unit and unit not in METRES:
            raise InputError(
                f"{table.path}: '{unit}' in column {column.label} is no length that we know. "
                f"Use one of {', '.join(METRES)}."
            )
        if units := table.find("unit"):
            self.used["unit"] = units
            factors = row_factors(table.path, table.texts(units), METRES)
            if not unit:
                self.has_stated_unit.add(role)
                self.units |= {long_name(name): None for name in METRES if METRES[name] in factors}
                return factors
            if role != "sigma" and (factors != METRES[unit]).any():
                raise InputError(
                    f"{table.path}: '{column.label}' and '{units.label}' give different units. Correct one."
                )
        if unit := unit or caption_unit(table.path, [column], METRES) or self._lent_unit(column, peers):
            self.has_stated_unit.add(role)
        unit = unit or "m"
        self.units[long_name(unit)] = None
        return METRES[unit]

    def _lent_unit(self, column: Column, peers: list[Column]) -> str | None:
        """Borrow a unit, as in "x, y, z (mm)". But a surveyor's heights in feet say nothing of the eastings."""
        stated = {peer.unit for peer in peers if peer.unit in METRES}
        if not stated or stated == {"m"}:
            return caption_unit(self.table.path, peers, METRES)
        if len(stated) == 1 and (
            column.role == "sigma" or all(peer.rank == 0 and peer.role in ("x", "y", "z") for peer in peers)
        ):
            return str(stated.pop())
        cause = f"'{column.label}' has no unit, while other coordinates are in {' and '.join(sorted(map(str, stated)))}"
        raise ambiguous(self.table.path, cause, column, f"{column.role} (m)")

    def _altitudes(self, column: Column) -> np.ndarray:
        """Read heights (n,) in the column's own unit, which may be written as exiftool writes them."""
        table = self.table
        heights = []
        references = [
            c
            for c in table.columns
            if not c.is_declared and _EXIF_REFERENCE.fullmatch("".join(heading_words(c.heading)))
        ]
        is_exif = column.unit in (None, "m") and "alt" in column.heading.casefold()
        for line, cells in table.rows():
            cell = cells[column.index]
            spelt = _EXIF_ALTITUDE.fullmatch(cell) if is_exif else None
            if (height := number_in(spelt[1] if spelt else cell, table.sheet.decimal_comma)) is None:
                raise not_a_number(table.path, line, column.index, cell)
            is_below = bool(spelt and "below" in cell.casefold())
            for reference in references:
                self.used["sign of z"] = reference
                side = cells[reference.index].casefold()
                if side not in _BELOW_SEA_LEVEL:
                    cause = f"'{side[:40]}' in '{reference.label}' does not say above or below sea level"
                    raise ambiguous(table.path, cause, reference, IGNORE)
                is_below = is_below or _BELOW_SEA_LEVEL[side]
            heights.append(-abs(height) if is_below else height)
        return np.where(np.isinf(heights), np.nan, heights)

    def is_unit_in_use(self, text: str) -> bool:
        """Tell whether text names the one unit in which all lengths were read."""
        unit = unit_named(text) or text
        return list(self.units) == [long_name(unit)]


def _role_as_length(column: Column) -> str:
    """Return the role of a column that is read as a length, where an "elevation" is a height."""
    return "z" if column.role == "elevation" else str(column.role)
