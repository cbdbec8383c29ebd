"""Where on the Earth a table of positions lies: by its degrees, its UTM zone, or the CRS that it names."""

import re
from dataclasses import dataclass

import numpy as np

from ...stages.core import InputError
from ..tables.columns import Column, ambiguous
from ..tables.headed import HeadedTable, is_filled
from . import geodesy
from .degrees import HEMISPHERES, column_hemispheres, read_degrees
from .geodesy import CRS_IN_TEXT, LEAST_EASTING, MOST_EASTING, MOST_NORTHING, WGS84, ReferenceSystem
from .lengths import LengthReader

# What a column of datums may hold that says nothing of x and y. In German and Swedish, a "Datum" is a date.
_NO_MAP = re.compile(
    r"(?i)local|site|room|arbitrary|assumed|unknown|not recorded|floor|ground|a?msl|ahd|odn?|navd ?88|egm ?\d+"
    r"|^\d{1,4}[-./] ?\w{1,9}[-./ ] ?\d{1,4}.*|^\d{8}$"
)
# Of latitude, roughly.
_METRES_PER_DEGREE = 111_000
# Two sets of coordinates agree if, beyond their rounding, they differ by less than this share of the array's width.
# That lets a tape's and a survey's errors pass, but no swap, mirror image or other unit.
_AGREEMENT = 0.02


@dataclass(frozen=True)
class Plan:
    """Horizontal positions (n, 2) in metres, and their CRS if they lie on a map."""

    points: np.ndarray
    crs: str | None = None


def looks_like_degrees(points: np.ndarray) -> bool:
    """Tell whether x and y (n, >= 2) are likelier to be degrees than metres: a tiny cluster, far from the origin."""
    known = points[np.isfinite(points).all(1)]
    if len(known) < 2:
        return False
    spans = np.ptp(known, axis=0)
    centre = np.abs(known[:, :2]).max(0)
    width = spans[:2].max()
    distance = np.linalg.norm(centre)
    if not (0 < width < min(0.5, distance / 100) and centre.min() <= 90 and centre.max() <= 360):
        return False
    # An array of a few centimetres may stand anywhere in a room, but it is not smaller, nor metres tall.
    return bool(width < 0.02 or distance > 15 or spans[2:].sum() > 20 * width)


def looks_like_northing_first(points: np.ndarray) -> bool:
    """Tell whether x and y (n, >= 2) have the sizes of a UTM northing and easting, in that order."""
    x, y = points[np.isfinite(points[:, :2]).all(1), :2].T
    return bool(len(x) and ((x > MOST_EASTING) & (x < MOST_NORTHING) & (y > LEAST_EASTING) & (y < MOST_EASTING)).all())


def plan_from_degrees(reader: LengthReader, latitude: Column, longitude: Column) -> Plan:
    """Project a table's latitudes and longitudes to metres east and north of its first row."""
    reader.used |= {"latitude": latitude, "longitude": longitude}
    datum = _stated_systems(reader, [latitude, longitude]).datum
    return Plan(*geodesy.local_map(_read_degrees(reader, latitude, longitude)[0], reader.table.path, datum))


def plan_from_grid(reader: LengthReader, x: Column, y: Column, points: np.ndarray) -> Plan:
    """Put x and y (n, 2), which were read as metres, on the map that the table's other columns describe, if any."""
    table = reader.table
    latitude, longitude = table.find("latitude"), table.find("longitude")
    stated = _stated_systems(reader, [column for column in (x, y, latitude, longitude) if column])
    grid = stated.grid or _utm_grid(reader, x, y, points, stated.datum)
    plan = _plan_in(reader, x, y, points, grid) if grid else Plan(points)
    if latitude and longitude:
        return _checked_against_degrees(reader, plan, latitude, longitude, stated.datum)
    if not grid and stated.names_datum and looks_like_degrees(points) and str(x.role) not in reader.has_stated_unit:
        reader.used |= {"longitude": reader.used.pop(str(x.role)), "latitude": reader.used.pop(str(y.role))}
        return Plan(*geodesy.local_map(points, table.path, stated.datum))
    return plan


@dataclass(frozen=True)
class _StatedSystems:
    """The coordinate reference systems that a table names.

    datum: the geographic one, or else WGS 84.
    names_datum: whether the table names that itself.
    grid: the projected one, if any.
    """

    datum: str
    names_datum: bool
    grid: ReferenceSystem | None


def _stated_systems(reader: LengthReader, coordinates: list[Column]) -> _StatedSystems:
    """Collect the systems that the columns of CRSs, the coordinates' headings and the titles name."""
    table = reader.table
    systems = []
    for column in table.having("crs"):
        for text in dict.fromkeys(filter(is_filled, table.texts(column))):
            for part in [text] if geodesy.reference_system(text) else _crs_names_in(table, column, text):
                systems.append(geodesy.reference_system(part))
        reader.used["datum" if "crs" in reader.used else "crs"] = column
    for text in (table.titles(), *(column.heading for column in coordinates)):
        for name in (match["crs"] for match in CRS_IN_TEXT.finditer(text) if match["crs"]):
            if not (system := geodesy.reference_system(name)):
                raise InputError(f"{table.path}: '{name}' is no known coordinate reference system. Correct it.")
            systems.append(system)
    datums = {system.name for system in systems if system and system.is_geographic}
    grids = {system.name: system for system in systems if system and system.is_projected}
    if len(datums) > 1 or len(grids) > 1:
        names = " and ".join(sorted(datums if len(datums) > 1 else grids)[:2])
        raise InputError(f"{table.path}: it names both {names}. Give all positions in one coordinate reference system.")
    return _StatedSystems(min(datums, default=WGS84), bool(datums), next(iter(grids.values()), None))


def _crs_names_in(table: HeadedTable, column: Column, text: str) -> list[str]:
    """Pick the known systems out of a cell such as "UTM 33N, WGS84", and refuse one that says anything else."""
    rest = CRS_IN_TEXT.sub(" ", text)
    names = [match["crs"] for match in CRS_IN_TEXT.finditer(text) if match["crs"]]
    has_code = any(name.casefold().startswith("epsg") for name in names)
    is_understood = has_code or not re.search(r"\w", re.sub(r"(?i)utm|grid", "", _NO_MAP.sub("", rest)))
    if not is_understood or not all(map(geodesy.reference_system, names)):
        raise InputError(
            f"{table.path}: '{text[:60]}' in '{column.label}' is no known coordinate reference system. Give its EPSG "
            f"code, or, if x and y are plain lengths, add --column '{column.label}' ignore."
        )
    return names


def _utm_grid(reader: LengthReader, x: Column, y: Column, points: np.ndarray, datum: str) -> ReferenceSystem | None:
    """Find the UTM zone that the table names, and refuse eastings and northings that UTM does not have."""
    table = reader.table
    column = table.find("zone")
    cells = [cell for crs in table.having("crs") for cell in set(table.texts(crs))]
    texts = [table.titles() if "utm" in table.titles().casefold() else "", x.heading, y.heading, *cells]
    zones = [match["zone"] for text in texts for match in CRS_IN_TEXT.finditer(text) if match["zone"]]
    says_utm = bool(zones) or any("utm" in named.heading.casefold() for named in (x, y, column) if named)
    zones = [zone for zone in table.texts(column) if zone] if column else zones
    known = points[np.isfinite(points).all(1)]
    # Small numbers are local: a room has zones too, and an x may stand beside the eastings that a zone belongs to.
    is_plain_x = (x.rank <= 0 and not says_utm) or len(table.having("x")) > 1
    if not len(known) or (np.abs(known).max() < LEAST_EASTING / 10 and (is_plain_x or not zones)):
        return None
    sides = set().union(*column_hemispheres(table, HEMISPHERES["latitude"]))
    if len(sides) == 1:
        zones = [f"{match[1]} {min(sides)}" if (match := re.fullmatch(r"(\d+) ?[NSns]?", z)) else z for z in zones]
    system = geodesy.utm_system(zones, known[:, 1], table.path)
    for axis, named, least, most in ((0, x, LEAST_EASTING, MOST_EASTING), (1, y, 0, MOST_NORTHING)):
        if (system or says_utm) and (wild := (known[:, axis] < least) | (known[:, axis] > most)).any():
            raise InputError(
                f"{table.path}: {known[wild, axis][0]:,.0f} m in '{named.label}' is outside UTM's range of "
                f"{least:,.0f} to {most:,.0f} m. Correct it, and check that eastings and northings are not swapped."
            )
    if not system:
        return None
    if column:
        reader.used["zone"] = column
    if sides:
        reader.used["hemisphere"] = table.having("hemisphere")[0]
    return ReferenceSystem(system if datum == WGS84 else geodesy.utm_on_datum(system, datum), False, True, 1.0)


def _plan_in(reader: LengthReader, x: Column, y: Column, points: np.ndarray, grid: ReferenceSystem) -> Plan:
    """Keep points in their grid if its units are true metres, and else project them anew."""
    path = reader.table.path
    in_grid_units = points
    if grid.unit != 1:
        # The grid's own foot counts, since the US survey foot differs from ours by a metre over a state.
        in_grid_units = np.column_stack([reader.table.numbers(x), reader.table.numbers(y)])
        if str(x.role) in reader.has_stated_unit and not np.allclose(
            in_grid_units * grid.unit, points, 1e-5, equal_nan=True
        ):
            in_grid_units = points / grid.unit
        if (height := reader.used.get("z")) and "z" not in reader.has_stated_unit:
            cause = f"{grid.name} is not in metres, and '{height.label}' has no unit"
            raise ambiguous(path, cause, height, "z (ft)")
    degrees = geodesy.longitudes_and_latitudes(in_grid_units, grid.name)
    if not geodesy.is_within_area(degrees, grid.name):
        raise InputError(
            f"{path}: '{x.label}' and '{y.label}' lie outside the region of {grid.name[:60]}. "
            "Correct the system, and check that eastings and northings are not swapped."
        )
    if grid.unit == 1 and geodesy.is_true_to_scale(points[np.isfinite(degrees).all(1)][0], grid.name):
        return Plan(points, grid.name)
    return Plan(*geodesy.local_map(degrees, path))


def _read_degrees(reader: LengthReader, latitude: Column, longitude: Column) -> tuple[np.ndarray, float]:
    """Call `read_degrees`, and record the columns of hemispheres as read."""
    for number, column in enumerate(reader.table.having("hemisphere")):
        reader.used["hemisphere" if number == 0 else f"hemisphere {number + 1}"] = column
    return read_degrees(reader.table, latitude, longitude)


def _checked_against_degrees(reader: LengthReader, plan: Plan, latitude: Column, longitude: Column, datum: str) -> Plan:
    """Check that x and y agree with the latitudes and longitudes beside them, and find the CRS that links the two."""
    path = reader.table.path
    degrees, step = _read_degrees(reader, latitude, longitude)
    both = np.isfinite(plan.points + degrees).all(1)
    # Degrees that are the same in all rows only say where the site is.
    if both.sum() < 2 or not np.ptp(degrees[both], axis=0).any() or not np.ptp(plan.points[both], axis=0).any():
        return plan
    is_copy = np.allclose(np.sort(np.abs(plan.points[both])), np.sort(np.abs(degrees[both])), rtol=0, atol=1e-3)
    if is_copy:
        for role in ("x", "y", "westing", "southing"):
            reader.used.pop(role, None)
        return plan_from_degrees(reader, latitude, longitude)
    points = plan.points[both]
    local, local_system = geodesy.local_map(degrees[both], path, datum)
    on_wgs84 = geodesy.longitudes_and_latitudes(local, local_system)
    width = float(np.linalg.norm(np.ptp(points, axis=0)))
    rounding = step * _METRES_PER_DEGREE
    tolerance = _AGREEMENT * width + rounding

    def worst_distance(system: str) -> float:
        return float(np.linalg.norm(geodesy.transformed(WGS84, system, on_wgs84) - points, axis=1).max())

    system = plan.crs or geodesy.utm_system_at(*on_wgs84[0])
    distance = worst_distance(system)
    if not plan.crs and not distance <= tolerance:
        fit = geodesy.fit_similarity(points, local)
        distance = fit.worst_residual + abs(abs(fit.factor) - 1) * width / 2
        if distance <= tolerance and rounding > width / 10:
            return plan  # the degrees are too coarse to say how the array is turned
        system = geodesy.fitted_system(points, on_wgs84, path) if distance <= tolerance else system
    if not distance <= tolerance:
        x = reader.used.get("x") or reader.used["westing"]
        raise InputError(
            f"{path}: x and y disagree with '{latitude.label}' and '{longitude.label}', by up to {distance:,.2f} m. "
            f"Correct them, or drop one pair with --column '{x.label}' ignore or --column '{latitude.label}' ignore."
        )
    reader.used |= {"latitude": latitude, "longitude": longitude}
    return Plan(plan.points, system)
