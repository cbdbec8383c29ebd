"""Positions from named columns: Cartesian, spherical or geographic, in the units that the table gives."""

from dataclasses import dataclass, field

import numpy as np

from ..stages.core import InputError
from .columns import Column, ambiguous, caption_unit, only
from .geodesy import LEAST_EASTING, centred_on_first, east_and_north, utm_system
from .headed import Headed, row_factors
from .headings import POSITIONS, role_of
from .units import METRES, NAMES, RADIANS, remark_in

_PLANS = ({"x", "y"}, {"latitude", "longitude"}, {"azimuth", "radius"}, {"bearing", "radius"})


def gives_positions(roles: set[str | None]) -> bool:
    return any(plan <= roles for plan in _PLANS)


@dataclass
class Coordinates:
    """It notes each column that it reads in `used`, and the units of the lengths in `units`."""

    table: Headed
    used: dict[str, Column] = field(default_factory=dict)
    units: dict[str, None] = field(default_factory=dict)

    def read(self) -> tuple[np.ndarray, str | None]:
        """Points (n, 3) in metres, with z = 0 for want of a height; and their reference system, if on a map."""
        table = self.table
        if (x := table.find("x")) and (y := table.find("y")):
            height = self._height("z", "elevation", "depth")
            plan = np.column_stack([self._length(column, [x, y, height]) for column in (x, y)])
            points = np.column_stack([plan, self._heights(height, [x, y, height], len(plan))])
            if (zone := table.find("zone")) and np.nanmin(plan[:, 0]) > LEAST_EASTING:
                self.used["zone"] = zone
                return points, utm_system(table.texts(zone), plan[:, 1], table.path)
            return points, None
        if (north := table.find("latitude")) and (east := table.find("longitude")):
            self.used |= {"latitude": north, "longitude": east}
            degrees, height = (table.numbers(north), table.numbers(east)), self._height("z", "elevation", "depth")
            plan = east_and_north(*degrees, table.path)
            return np.column_stack([plan, self._heights(height, [height], len(plan))]), centred_on_first(*degrees)
        return self._spherical(), None

    def _spherical(self) -> np.ndarray:
        table = self.table
        turn, radius = only(table.path, table.having("azimuth", "bearing"), "the direction"), table.find("radius")
        if not (turn and radius):
            raise InputError(f"{table.path}: its columns of coordinates are empty. Give each microphone its position.")
        angles, tilt = self._angle(turn, turn), only(table.path, table.having("elevation", "colatitude"), "the tilt")
        angles = np.pi / 2 - angles if turn.role == "bearing" else angles
        if tilt and tilt.role == "elevation" and not tilt.unit and turn.role == "bearing":
            raise ambiguous(
                table.path, f"beside a bearing, '{tilt.label}' could be an angle or a height", tilt, "elevation (deg)"
            )
        if tilt and tilt.unit not in METRES:
            radii, tilts = self._length(radius, [radius]), self._angle(tilt, turn)
            tilts = np.pi / 2 - tilts if tilt.role == "colatitude" else tilts
            across, up = radii * np.cos(tilts), radii * np.sin(tilts)
        else:
            height = self._height("z", "elevation", "depth")
            across, up = self._length(radius, [radius, height]), self._heights(height, [radius, height], len(angles))
        return np.column_stack([across * np.cos(angles), across * np.sin(angles), up])

    def _height(self, *roles: str) -> Column | None:
        """A plain z goes before the other names of a height, which are all as likely."""
        table = self.table
        candidates = table.having(*roles)
        plain = [column for column in candidates if column.rank < 0 or (column.role, column.rank) == ("z", 0)]
        if len(candidates) > 1 and not plain:
            first, second = candidates[:2]
            raise ambiguous(table.path, f"both '{first.label}' and '{second.label}' could be the height", first, "z")
        return only(table.path, plain or candidates, "the height")

    def _heights(self, column: Column | None, peers: list[Column | None], count: int) -> np.ndarray:
        if column:
            return self._length(column, peers) * (-1 if column.role == "depth" else 1)
        for unknown in self.table.columns:
            if not unknown.role and unknown.heading.strip("#") and self.table.is_numeric(unknown):
                raise ambiguous(self.table.path, f"no column is a height, unless '{unknown.label}' is", unknown, "z")
        return np.zeros(count)

    def _length(self, column: Column, peers: list[Column | None]) -> np.ndarray:
        """In metres. peers: the coordinates, which alone lend each other a unit."""
        role = {"elevation": "z"}.get(column.role or "", column.role or "")
        self.used[role] = column
        return self.table.numbers(column) * self.factor(column, list(filter(None, peers)))

    def factor(self, column: Column, peers: list[Column]) -> np.ndarray | float:
        """Metres for each of the column's units: its own, or the row's, or the caption's, or its peers'."""
        table, remark = self.table, remark_in(column.heading)
        unit = column.unit or (
            None if not remark or role_of(remark, POSITIONS) or "approx" in remark.lower() else remark
        )
        if unit and unit not in METRES:
            raise InputError(
                f"{table.path}: '{unit}' in column {column.label} is no length that we know. "
                f"Use one of {', '.join(METRES)}."
            )
        if units := table.find("unit"):
            self.used["unit"], factors = units, row_factors(table.path, table.texts(units), METRES)
            if not unit:
                return factors
            if column.role != "sigma" and (factors != METRES[unit]).any():
                raise InputError(
                    f"{table.path}: '{column.label}' and '{units.label}' give different units. Correct one."
                )
        unit = unit or caption_unit(table.path, [column], METRES) or self._lent(column, peers)
        self.units[NAMES.get(unit, unit)] = None
        return METRES[unit]

    def _lent(self, column: Column, peers: list[Column]) -> str:
        """As in "x, y, z (mm)". But a surveyor's heights in feet say nothing of the eastings."""
        stated = {peer.unit for peer in peers if peer.unit in METRES}
        if not stated or stated == {"m"}:
            return caption_unit(self.table.path, peers, METRES) or "m"
        if len(stated) == 1 and (
            column.role == "sigma" or all(peer.rank == 0 and peer.role in ("x", "y", "z") for peer in peers)
        ):
            return str(stated.pop())
        cause = f"'{column.label}' has no unit, while other coordinates are in {' and '.join(sorted(map(str, stated)))}"
        raise ambiguous(self.table.path, cause, column, f"{column.role} (m)")

    def _angle(self, column: Column, turn: Column) -> np.ndarray:
        """In radians. turn: the column of azimuths, whose size may show that angles are in degrees."""
        table, self.used[str(column.role)] = self.table, column
        angles = table.having("azimuth", "bearing", "elevation", "colatitude")
        unit = column.unit or next(
            (c.unit for c in angles if c.unit in RADIANS), caption_unit(table.path, angles, RADIANS)
        )
        if unit not in RADIANS and not (np.abs(table.numbers(turn)) > 2 * np.pi + 0.01).any():
            raise ambiguous(table.path, "its angles could be in degrees or radians", column, f"{column.role} (deg)")
        return table.numbers(column) * RADIANS.get(unit or "deg", RADIANS["deg"])
