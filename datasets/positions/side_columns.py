"""Checks that the columns which were not read do not change the meaning of those that were."""

import re

import numpy as np

from ..tables.cells import number_in
from ..tables.columns import Column, ambiguous
from ..tables.headed import HeadedTable, is_filled
from ..tables.units import METRES, split_unit, unit_named
from ..tables.vocabulary import IGNORE
from .degrees import hemispheres_in
from .geodesy import CRS_IN_TEXT
from .headings import COMPASS, DOWN, ERROR_WORDS, heading_words, word_set
from .lengths import LengthReader

# A heading with one of these is about something other than where the microphone is.
_OTHER_SUBJECTS = ERROR_WORDS | word_set(
    "time clock utc gmt timezone tz date delay latency phase gain db dc bias voltage frequency freq sample channel",
    "cable temperature temp pressure wind canopy tree vegetation snow room ceiling source speaker image file",
    "slope speed velocity",
    "geoid geoidal undulation separation sep",
)
# A column with one of these says where a microphone points, which does not move it.
_AIM_WORDS = word_set("facing faces aim aspect orientation look pointing normal yaw pitch roll tilt wall wind")
_HEIGHT_WORDS = word_set("z dz h dh hi hr ht hgt height elev elevation alt altitude depth agl up down vertical dem dtm")
# What a microphone stands on, whose height may have to be added.
_SUPPORT_WORDS = word_set("antenna ant pole rod mast staff prism tripod stand ground terrain")
_OFFSET_WORDS = word_set("offset offsets shift delta dx dy de dn correction corr adjustment eccentricity origin")
_SCALE_WORDS = word_set("scale factor multiplier sign")
_FRAME_WORDS = word_set("frame handedness axes convention relative parent from setup backsight reference ref")
_PARTS_OF_DEGREES = re.compile(r"(lat|latitude|lon|long|lng|longitude)?(m|mins?|minutes?|s|secs?|seconds?)\d?")
_CONVENTION = re.compile(r"(?i)left.?hand(ed)?|ned|y.?up|z.?down|c?cw|clockwise|down|below( sea level)?")
# Metres. Two kinds of height differ by a constant to within this, the geoid's slope over a site included.
_SAME_HEIGHT = 0.05


def check_side_columns(reader: LengthReader, points: np.ndarray, also_read: list[Column]) -> None:
    """Refuse a table with an unread column that may shift, scale or turn its points (n, 3)."""
    table = reader.table
    for column in table.columns:
        if column.is_declared or column in (*reader.used.values(), *also_read) or not table.sample(column):
            continue
        words = set(heading_words(split_unit(column.heading)[0]))
        if words & _AIM_WORDS:
            continue
        cells = [cells[column.index] for _, cells in table.rows()]
        _check_minutes(reader, column)
        _check_hemispheres(reader, column, words, cells)
        if not words & _OTHER_SUBJECTS:
            _check_texts(reader, column, words, cells)
            _check_numbers(reader, column, words, _numbers(table, cells), points[:, 2])


def _numbers(table: HeadedTable, cells: list[str]) -> np.ndarray:
    """Parse cells as numbers (n,). An empty one is 0, a unit is passed over, and a list counts as its largest entry."""
    numbers = []
    for cell in cells:
        whole = number_in(cell, table.sheet.decimal_comma)
        is_measure = re.fullmatch(r"[-+\d.,\s\[\]]+[a-z]{0,2}", cell)
        parts = [float(part) for part in re.findall(r"\d+\.?\d*", cell)] if is_measure else []
        numbers.append(max(parts, default=0.0) if whole is None else whole)
    return np.nan_to_num(numbers, posinf=0, neginf=0)


def _check_minutes(reader: LengthReader, column: Column) -> None:
    """Refuse a column that may hold the minutes or seconds of a latitude or longitude."""
    degrees = [used for role, used in reader.used.items() if role in ("latitude", "longitude")]
    follows_degrees = any(column.index == used.index + 1 for used in degrees)
    heading = _PARTS_OF_DEGREES.fullmatch("".join(heading_words(column.heading)))
    is_suspect = (heading and heading[1]) or (follows_degrees and (heading or not column.heading))
    if degrees and is_suspect and reader.table.is_numeric(column):
        cause = f"'{column.label}' may hold minutes or seconds, which belong in the cell of their degrees"
        raise ambiguous(reader.table.path, cause, column, IGNORE)


def _check_hemispheres(reader: LengthReader, column: Column, words: set[str], cells: list[str]) -> None:
    """Refuse a column that may put a coordinate without signs in the west or the south."""
    table = reader.table
    distinct = set(filter(is_filled, cells))
    named = set().union(*(hemispheres_in(cell) or {"other text"} for cell in distinct))
    # Names for the four arms of an array are no hemispheres.
    if "other text" in named or ({"north", "south"} <= named and named & {"east", "west"}):
        named = set()
    for role, negative in (("latitude", "south"), ("longitude", "west"), ("y", "south"), ("x", "west")):
        coordinate = reader.used.get(role)
        if not coordinate or not all(re.fullmatch(r"[^-\u2212A-Z]+", cell) for cell in table.sample(coordinate)):
            continue
        if role in ("x", "y"):
            if negative in named and (
                column.role == "hemisphere" or (not column.role and column.index == coordinate.index + 1)
            ):
                cause = f"'{column.label}' may give the sign of '{coordinate.label}', which belongs in its own cells"
                raise ambiguous(table.path, cause, column, IGNORE)
            continue
        is_settled = table.having("hemisphere") or not COMPASS.keys().isdisjoint(coordinate.qualifiers)
        in_remark = any({role, negative} <= set(heading_words(cell)) for cell in distinct)
        in_cells = negative in named and column.role not in ("name", "group", "zone")
        if not is_settled and (in_cells or in_remark or negative in words):
            cause = f"'{column.label}' may say that '{coordinate.label}' is {negative}"
            raise ambiguous(table.path, cause, column, "hemisphere")


def _check_texts(reader: LengthReader, column: Column, words: set[str], cells: list[str]) -> None:
    """Refuse a column whose cells name other units, a CRS, a convention, or several frames."""
    path = reader.table.path
    distinct = {cell.casefold() for cell in cells if is_filled(cell)}
    if not distinct or (column.role and column.role != "crs"):
        return
    if all(unit_named(cell) in METRES for cell in distinct) and not all(map(reader.is_unit_in_use, distinct)):
        cause = f"'{column.label}' holds units, which belong in the headings of their coordinates, as in 'z (ft)'"
        raise ambiguous(path, cause, column, IGNORE)
    systems = [match["crs"] for cell in distinct if (match := CRS_IN_TEXT.fullmatch(cell)) and match["crs"]]
    if any(not name.startswith("wgs") and not name.endswith("4326") for name in systems) and "crs" not in reader.used:
        raise ambiguous(path, f"'{column.label}' may name the coordinate reference system", column, "crs")
    is_about_axes = words & (_FRAME_WORDS | _HEIGHT_WORDS | {"direction", "dir", "sense", "positive", "system"})
    if is_about_axes and words != {"direction"} and any(_CONVENTION.fullmatch(cell) for cell in distinct):
        raise ambiguous(path, f"'{column.label}' may say which way the coordinates run", column, IGNORE)
    names_frames = words & {"frame", "relative", "parent", "from", "origin", "setup", "datum"} or (
        words & _HEIGHT_WORDS and words & (_FRAME_WORDS | {"mode", "type"})
    )
    if (
        names_frames
        and len(distinct) > 1
        and ("from" not in words or words <= {"from", "measured", "station", "point"})
    ):
        cause = f"'{column.label}' differs between rows, so their coordinates may not share one origin"
        raise ambiguous(path, cause, column, IGNORE)


def _check_numbers(reader: LengthReader, column: Column, words: set[str], values: np.ndarray, z: np.ndarray) -> None:
    """Refuse a column of scales, offsets or further heights, unless its values leave the array's shape as it is."""
    table = reader.table
    placed = np.isfinite(z)
    if (column.unit and column.unit not in METRES) or not values[placed].any():
        return
    values, z = values[placed], z[placed]
    if words & _SCALE_WORDS and np.abs(values - 1).max() > 0.002:  # a projection's own scale factor is closer to 1
        raise ambiguous(table.path, f"'{column.label}' may scale the coordinates, which is not done", column, IGNORE)
    if np.ptp(values) == 0:
        return
    is_vertical = (
        words & _HEIGHT_WORDS
        or words & DOWN
        or (words & _SUPPORT_WORDS and words <= _SUPPORT_WORDS | {"length", "level"})
    )
    if words & _OFFSET_WORDS:
        cause = f"'{column.label}' differs between rows, and may have to be added to the coordinates"
        raise ambiguous(table.path, cause, column, IGNORE)
    if (
        column.role == "radius"
        and "latitude" in reader.used
        and "x" not in reader.used
        and table.having("azimuth", "bearing")
    ):
        cause = f"'{column.label}' and its direction may lead from each latitude and longitude to the microphone"
        raise ambiguous(table.path, cause, column, IGNORE)
    height = reader.used.get("z") or reader.used.get("depth")
    is_aim = column.role == "elevation" and not column.unit and table.having("azimuth", "bearing")
    is_count = not column.unit and set(values) == set(range(1, len(set(values)) + 1))  # stands are also numbered
    if not is_vertical or is_aim or (is_count and words <= _SUPPORT_WORDS) or (height and height.is_declared):
        return
    # The same heights from another zero, in another unit or counted downward, say nothing new.
    tolerance = min(_SAME_HEIGHT, np.ptp(z) / 10)
    if not any(np.ptp(sign * factor * values - z) <= tolerance for factor in METRES.values() for sign in (1, -1)):
        cause = f"'{column.label}' differs between rows, and may be the height or have to be added to it"
        raise ambiguous(table.path, cause, column, IGNORE)
