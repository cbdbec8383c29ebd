"""Positions from columns of directions and distances: polar, cylindrical or spherical coordinates."""

import re

import numpy as np

from ...stages.core import InputError
from ..tables.columns import Column, ambiguous, caption_unit, only
from ..tables.headed import HeadedTable
from ..tables.units import METRES, RADIANS
from .degrees import read_angles
from .headings import ANTICLOCKWISE, CLOCKWISE, COMPASS, check_qualifiers, heading_words
from .lengths import LengthReader

# Quarter turns from +x towards +y.
_QUARTERS = {"x": 0, "east": 0, "y": 1, "north": 1, "west": 2, "south": 3}
_COMPASS_WORDS = {"compass", "magnetic", "mag", "true", "grid", "map", "utm", "gps", "gnss", "bearing"}
_COMPASS_IN_TITLE = re.compile(r"(?i)(?<!counter.)(?<!anti.)\bclockwise|\bcw\b|\bcompass|from (\w+ )?north")
# Radians. Rounding may take an angle so far past its limit.
_ROUNDING = 0.01


def read_polar(reader: LengthReader) -> np.ndarray:
    """Read points (n, 3) in metres, from a direction, a distance, and a tilt or a height."""
    table = reader.table
    turn = only(table.path, table.having("azimuth", "bearing"), "the direction")
    radius = table.find("radius")
    if not (turn and radius):
        raise InputError(f"{table.path}: its columns of coordinates are empty. Give each microphone its position.")
    zero, sense = _zero_and_sense(table, turn)
    azimuths = zero * np.pi / 2 + sense * _radians(reader, turn, turn)
    if (zero, sense) == (1, -1):
        reader.used["bearing"] = reader.used.pop(str(turn.role))
    tilt = only(table.path, table.having("elevation", "colatitude"), "the tilt")
    if tilt and tilt.unit not in METRES:
        radii = reader.lengths(radius, [radius])
        elevations = _elevations(reader, tilt, turn)
        across = radii if "horizontal" in radius.qualifiers else radii * np.cos(elevations)
        up = across * np.tan(elevations) if "horizontal" in radius.qualifiers else radii * np.sin(elevations)
    else:
        height = reader.height_column()
        radii = across = reader.lengths(radius, [radius, height])
        up = reader.heights(height, [radius, height], len(azimuths))
        if height and not radius.is_declared and {"slope", "slant"}.intersection(radius.qualifiers):
            cause = f"beside a height, '{radius.label}' must be measured horizontally"
            raise ambiguous(table.path, cause, radius, "radius")
    if (radii < 0).any() and not radius.is_declared:
        raise ambiguous(
            table.path, f"'{radius.label}' is negative in places, so it may be no distance", radius, "radius"
        )
    return np.column_stack([across * np.cos(azimuths), across * np.sin(azimuths), up])


def _zero_and_sense(table: HeadedTable, turn: Column) -> tuple[int, int]:
    """Find where angles start, in quarter turns from +x, and whether they run anticlockwise (1) or clockwise (-1)."""
    if turn.is_declared:
        return (1, -1) if turn.role == "bearing" else (0, 1)
    words = [COMPASS.get(word, word) for word in turn.qualifiers]
    axes = [_QUARTERS[word] for word in words if word in _QUARTERS]
    if re.search("(east|north|west|south) (of|from) (\\w+ )?(east|north|west|south)", " ".join(words)):
        axes.reverse()  # "east of north" starts at north
    elif "90" in words and "0" in words[words.index("90") :]:
        axes.reverse()  # "90 = east, 0 = north"
    senses = {1 if word in ANTICLOCKWISE else -1 for word in words if word in CLOCKWISE | ANTICLOCKWISE}
    if len(axes) == 2 and (axes[1] - axes[0]) % 2:
        senses.add(1 if (axes[1] - axes[0]) % 4 == 1 else -1)
    elif len(axes) > 1 or "90" in words:
        senses = {1, -1}
    is_compass = turn.role == "bearing" or not _COMPASS_WORDS.isdisjoint(heading_words(turn.heading))
    zero = axes[0] if axes else int(is_compass)
    if not senses and _COMPASS_IN_TITLE.search(table.titles()) and not (axes or is_compass):
        raise ambiguous(table.path, f"a title says that '{turn.label}' may be a compass bearing", turn, "bearing")
    if not senses and zero == 0:
        senses = {1}
    elif not senses and zero == 1 and "y" not in words:
        senses = {-1}
    if len(senses) != 1 or (senses == {-1} and not (axes or is_compass)):
        cause = (
            f"'{turn.label}' does not say both where its angles start and which way they turn. "
            "A bearing turns clockwise from north (+y), and an azimuth anticlockwise from +x"
        )
        raise ambiguous(table.path, cause, turn, "bearing")
    return zero, senses.pop()


def _elevations(reader: LengthReader, tilt: Column, turn: Column) -> np.ndarray:
    """Read the angles (n,) above the horizontal, in radians."""
    path = reader.table.path
    is_surveyed = "bearing" in reader.used
    if is_surveyed and tilt.role == "elevation" and not tilt.unit and not tilt.qualifiers:
        raise ambiguous(
            path, f"beside a bearing, '{tilt.label}' could be an angle or a height", tilt, "elevation (deg)"
        )
    if is_surveyed and "inclination" in tilt.heading.casefold() and not tilt.qualifiers:
        cause = f"beside a bearing, '{tilt.label}' could count from the horizon or from the zenith"
        raise ambiguous(path, cause, tilt, "elevation (deg)")
    angles = _radians(reader, tilt, turn)
    elevations = np.pi / 2 - angles if tilt.role == "colatitude" else angles
    if (wild := np.abs(elevations) > np.pi / 2 + _ROUNDING).any():
        limits, meant = ("0 to 180", "elevation") if tilt.role == "colatitude" else ("-90 to 90", "z (m)")
        cause = f"'{tilt.label}' would be {np.degrees(angles[wild][0]):g} degrees, but such an angle runs from {limits}"
        raise ambiguous(path, cause, tilt, meant)
    return elevations


def _radians(reader: LengthReader, column: Column, turn: Column) -> np.ndarray:
    """Read angles (n,) in radians. turn: the column of azimuths, whose size may show that angles are in degrees."""
    table = reader.table
    role = str(column.role)
    reader.used[role] = column
    check_qualifiers(table.path, column, role)
    if column.unit and column.unit not in RADIANS:
        raise ambiguous(table.path, f"'{column.label}' is not in a unit of angles", column, f"{role} (deg)")
    peers = table.having("azimuth", "bearing", "elevation", "colatitude")
    unit = column.unit or next((c.unit for c in peers if c.unit in RADIANS), caption_unit(table.path, peers, RADIANS))
    turns = read_angles(table, turn)
    if not unit and not any(angle.has_minutes or abs(angle.value) > 2 * np.pi + _ROUNDING for angle in turns):
        raise ambiguous(table.path, "its angles could be in degrees or radians", column, f"{role} (deg)")
    return np.array([angle.value for angle in read_angles(table, column)]) * RADIANS[unit or "deg"]
