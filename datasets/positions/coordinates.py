"""Positions from named columns: Cartesian, polar or geographic, in the units that the table gives."""

import re

import numpy as np

from ...stages.core import InputError
from ..tables.columns import Column, ambiguous
from ..tables.headed import HeadedTable
from .geodesy import fit_similarity
from .headings import BODY_TURNS
from .lengths import LengthReader
from .map_columns import looks_like_degrees, looks_like_northing_first, plan_from_degrees, plan_from_grid
from .polar import read_polar

# The sets of roles that give a horizontal position.
_HORIZONTAL_ROLES = (
    *({x, y} for x in ("x", "westing") for y in ("y", "southing")),
    {"latitude", "longitude"},
    {"azimuth", "radius"},
    {"bearing", "radius"},
)
_MIRRORED_IN_TITLE = re.compile(
    r"(?i)left.?handed|\bx\W+((is|to|points|positive)\W+)*(north|west)\b|\by\W+((is|to|points|positive)\W+)*(south|east|down)\b"
)
_WEST_IN_TITLE = re.compile(
    r"(?i)(\blon\w*|\bdeg\w*|\u00b0|positive)\W+((is|are|in)\W+)*(west|w)\b|\bwest\W+(is\W+)?(lon|positive)"
)
_SOUTH_IN_TITLE = re.compile(
    r"(?i)(\blat\w*|\bdeg\w*|\u00b0|positive)\W+((is|are|in)\W+)*(south|s)\b|\bsouth\W+(is\W+)?(lat|positive)"
)


def gives_positions(roles: set[str | None]) -> bool:
    """Tell whether columns of these roles are enough to place microphones."""
    return any(plan <= roles for plan in _HORIZONTAL_ROLES)


def read_coordinates(reader: LengthReader, *, is_ours: bool) -> tuple[np.ndarray, str | None]:
    """Read points (n, 3) in metres, with z = 0 for want of a height; and their CRS, if they lie on a map.

    is_ours: whether micsurvey wrote the table, so that its x, y and z are known to be metres.
    """
    table = reader.table
    x, y = table.find("x") or table.find("westing"), table.find("y") or table.find("southing")
    if x and y:
        height = reader.height_column()
        peers = [x, y, height]
        points = np.column_stack([reader.lengths(x, peers), reader.lengths(y, peers)])
        heights = reader.heights(height, peers, len(points))
        plan = plan_from_grid(reader, x, y, points)
        if not (plan.crs or is_ours or x.is_declared or y.is_declared):
            _check_sizes(reader, x, y, np.column_stack([points, heights]))
            _check_handedness(table, x, y, points)
    elif (latitude := table.find("latitude")) and (longitude := table.find("longitude")):
        plan = plan_from_degrees(reader, latitude, longitude)
        height = reader.height_column()
        heights = reader.heights(height, [height], len(plan.points))
        _check_titles_of_map(table, latitude, longitude)
    else:
        return read_polar(reader), None
    return np.column_stack([plan.points, heights]), plan.crs


def _check_sizes(reader: LengthReader, x: Column, y: Column, points: np.ndarray) -> None:
    """Refuse x and y whose values suggest that they are not metres east and north."""
    path = reader.table.path
    if x.role not in reader.has_stated_unit and looks_like_degrees(points):
        cause = (
            f"'{x.label}' and '{y.label}' look like degrees, since as metres the array would be tiny and far from the "
            f"origin. If they are metres, write '{x.label} (m)'. Otherwise each needs its proper heading"
        )
        raise ambiguous(path, cause, x, "longitude")
    if looks_like_northing_first(points) and reader.is_unit_in_use("m"):
        cause = f"'{x.label}' has the size of a northing and '{y.label}' of an easting, which would mirror the array"
        raise ambiguous(path, cause, x, "y")


def _check_handedness(table: HeadedTable, x: Column, y: Column, points: np.ndarray) -> None:
    """Refuse x and y if their headings, the titles or a second pair of columns suggest a left-handed frame."""
    x_turn, y_turn = (next((BODY_TURNS[w] for w in c.qualifiers if w in BODY_TURNS), None) for c in (x, y))
    if x_turn is not None or y_turn is not None:
        is_from_side = "from" in x.qualifiers + y.qualifiers and not ("from" in x.qualifiers and "from" in y.qualifiers)
        if x_turn is None or y_turn is None or (y_turn - x_turn) % 4 != 1 or is_from_side:
            cause = f"with z upward, '{x.label}' and '{y.label}' may be left-handed, which would mirror the array"
            raise ambiguous(table.path, cause, y, "southing")
    if x.rank == 0 and not x.qualifiers and (said := _MIRRORED_IN_TITLE.search(table.titles())):
        raise ambiguous(table.path, f"a title says '{said[0]}', so '{x.label}' may not run east", x, "x")
    others = [[c for c in table.having(role) if c not in (x, y) and table.is_numeric(c)] for role in "xy"]
    if not all(others):
        return
    second = np.column_stack([table.numbers(columns[0]) for columns in others])
    both = np.isfinite(points + second).all(1)
    if both.sum() > 2 and np.ptp(points[both], axis=0).any():
        straight, mirrored = (fit_similarity(points[both] * [1, sign], second[both]).worst_residual for sign in (1, -1))
        if straight > 3 * mirrored + 0.01 * np.ptp(second[both], axis=0).max():
            cause = (
                f"'{x.label}' and '{y.label}' are a mirror image of '{others[0][0].label}' and '{others[1][0].label}'"
            )
            raise ambiguous(table.path, cause, others[0][0], "x")


def _check_titles_of_map(table: HeadedTable, latitude: Column, longitude: Column) -> None:
    """Refuse degrees without any sign or hemisphere, under a title that puts them in the west or the south."""
    for column, pattern, letter in ((longitude, _WEST_IN_TITLE, "W"), (latitude, _SOUTH_IN_TITLE, "S")):
        is_unsigned = all(re.fullmatch(r"[\d.,]+", cell) for cell in table.sample(column))
        is_unmarked = not column.is_declared and not column.qualifiers and not table.having("hemisphere")
        if is_unsigned and is_unmarked and (said := pattern.search(table.titles())):
            raise InputError(
                f"{table.path}: a title says '{said[0]}', but '{column.label}' is positive. Name the hemisphere in "
                f"the heading, as in '{column.label} ({letter})', or give the values their sign."
            )
