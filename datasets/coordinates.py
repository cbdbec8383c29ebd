"""Positions from named columns: Cartesian, spherical or geographic, in the units that their headings give."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..stages.core import InputError
from .geodesy import LEAST_EASTING, centred_on_first, east_and_north, utm_system
from .grid import Grid
from .headings import TIME
from .units import METRES, RADIANS, SECONDS, plain, remark_in, split_unit

_AXIS = r"(?:(?:pos|position|coord|coordinate|mic|utm) ?)?(?:{})(?: ?(?:pos|position|coord|coordinate))?"
_CARTESIAN = [_AXIS.format(names) for names in ("x|east|easting", "y|north|northing", "z|up|height|altitude|alt")]
_AZIMUTH, _RADIUS = "az|azi|azim|azimuth|angle", "r|rho|radius|distance|dist|range"
_ELEVATION, _COLATITUDE = "el|ele|elev|elevation", "colatitude|colat|inclination|zenith|polar"


@dataclass(frozen=True)
class Columns:
    """values and units: by `plain` heading. texts: likewise, the columns of text."""

    path: Path
    values: dict[str, np.ndarray]
    units: dict[str, str | None]
    texts: dict[str, list[str]]
    remarks: dict[str, str | None]

    @classmethod
    def of(cls, grid: Grid, path: Path) -> Columns:
        # "xmm" and "x (approx.)" are both x.
        header = [re.sub(r"(?i)^([xyz])([cm]?m)$", r"\1 \2", name) for name in grid.header or []]
        names = [re.sub(r"\s*[(\[].*", "", plain(name)) for name in header]
        units, remarks = [split_unit(name)[1] for name in header], map(remark_in, header)
        texts = {plain(name): column for name, column in grid.texts.items()}
        return cls(path, dict(zip(names, grid.values.T)), dict(zip(names, units)), texts, dict(zip(names, remarks)))

    def _named(self, pattern: str) -> str | None:
        return next((name for name in self.values if re.fullmatch(pattern, name)), None)

    def length(self, pattern: str) -> np.ndarray | None:
        """In metres. A column without a unit has that of the other lengths."""
        if (name := self._named(pattern)) is None:
            return None
        stated = {unit for heading, unit in self.units.items() if unit in METRES and heading != "sigma"}
        unit = self.units[name] or self.remarks[name] or (stated.pop() if len(stated) == 1 else "m")
        if unit not in METRES:
            raise InputError(
                f"{self.path}: '{unit}' in column {name} is no length that we know. Use one of {', '.join(METRES)}."
            )
        return self.values[name] * METRES[unit]

    def time(self) -> np.ndarray | None:
        name = self._named(TIME.pattern)
        return None if name is None else self.values[name] * SECONDS.get(self.units[name] or "s", 1)

    def _angle(self, pattern: str) -> np.ndarray | None:
        """In radians."""
        if (name := self._named(pattern)) is None:
            return None
        unit = self.units[name] or next(
            (stated_unit for stated_unit in self.units.values() if stated_unit in RADIANS), None
        )
        azimuths = self.values[self._named(_AZIMUTH) or name]
        if unit not in RADIANS and not (np.abs(azimuths) > 2 * np.pi + 0.01).any():
            raise InputError(
                f"{self.path}: its angles could be in degrees or radians. Write '{name} (deg)' or '{name} (rad)'."
            )
        return self.values[name] * RADIANS.get(unit or "deg", RADIANS["deg"])

    def points(self) -> np.ndarray | None:
        """(n, 3) in metres; z is 0 if only two coordinates are given. None if the headings name no coordinates."""
        x, y, z = map(self.length, _CARTESIAN)
        if x is not None and y is not None:
            z = self.length(_ELEVATION) if z is None else z
            return np.column_stack([x, y, 0 * x if z is None else z])
        if degrees := self._degrees():
            z, plan = self.length(_ELEVATION) if z is None else z, east_and_north(*degrees, self.path)
            return np.column_stack([plan, 0 * plan[:, 0] if z is None else z])
        if self._named("theta|phi|\u03b8|\u03c6"):
            raise InputError(
                f"{self.path}: theta and phi have two conventions. Name them azimuth, and elevation or colatitude."
            )
        if (azimuth := self._angle(_AZIMUTH)) is None:
            if x is not None or y is not None:
                raise InputError(f"{self.path}: it has a column x or y, but not both. Give x, y and z.")
            return None
        if (radius := self.length(_RADIUS)) is None:
            raise InputError(f"{self.path}: it gives directions but no distances. Add a column 'radius'.")
        elevation, colatitude = self._angle(_ELEVATION), self._angle(_COLATITUDE)
        if elevation is None:
            elevation = 0 * azimuth if colatitude is None else np.pi / 2 - colatitude
        across, up = radius * np.cos(elevation), radius * np.sin(elevation) if z is None else z
        return np.column_stack([across * np.cos(azimuth), across * np.sin(azimuth), up])

    def _degrees(self) -> tuple[np.ndarray, np.ndarray] | None:
        latitude, longitude = self._named("lat|latitude"), self._named("lon|long|lng|longitude")
        return (self.values[latitude], self.values[longitude]) if latitude and longitude else None

    def system(self) -> str | None:
        """The coordinate reference system of `points`, if they lie on a map of the Earth."""
        x, y = map(self.length, _CARTESIAN[:2])
        if x is None or y is None:
            return centred_on_first(*degrees) if (degrees := self._degrees()) else None
        zones = self.texts.get("zone") or self.texts.get("utm zone")
        return utm_system(zones, y, self.path) if zones and np.nanmin(x) > LEAST_EASTING else None

    def order(self) -> np.ndarray:
        """The rows in channel order, if a column numbers them all; otherwise as they stand."""
        count, name = len(next(iter(self.values.values()))), self._named("channel|ch|chan")
        numbers = np.arange(count) if name is None else self.values[name]
        return np.argsort(numbers) if (np.diff(np.sort(numbers)) == 1).all() else np.arange(count)

    def sigmas(self) -> np.ndarray | None:
        if "sigma" in self.texts:
            raise InputError(f"{self.path}: the column sigma holds text. Give each row's error as a number.")
        sigmas = self.length("sigma")
        # In our own microphones.csv, sigma is of all three coordinates together.
        is_our_output = "file" in {*self.texts, *self.values} and "channel" in self.values
        return sigmas if sigmas is None or not is_our_output else sigmas / np.sqrt(3)

    def groups(self) -> list[str] | None:
        if "group" in self.values:
            return ["" if np.isnan(value) else f"{value:g}" for value in self.values["group"]]
        return self.texts.get("group")
