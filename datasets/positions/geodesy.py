"""Maps of the Earth. A map's coordinate reference system (CRS) is named as PROJ names it.

Degrees are arrays (n, 2) of longitudes and latitudes, on WGS 84 unless a datum is given. pyproj is slow to import, so
each function that needs it imports it.
"""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...stages.core import InputError

WGS84 = "EPSG:4326"
# Metres. No point of a UTM zone lies farther west or east, or farther north.
LEAST_EASTING = 1e5
MOST_EASTING = 9e5
MOST_NORTHING = 1e7
_ZONE = re.compile(r"(?:utm)?[ _]?(?:zone)?[ _]?(\d{1,2}) ?(north|south|[c-hj-np-x])", re.IGNORECASE)
# The northings of latitude band S, which lies north of the equator.
_BAND_S = (3.5e6, 4.5e6)
# The EPSG codes of the datums that GPS receivers commonly offer.
_DATUMS = {"wgs84": 4326, "wgs1984": 4326, "etrs89": 4258, "nad83": 4269, "nad27": 4267, "ed50": 4230}
_DATUMS |= {"dwgs1984": 4326, "gcswgs1984": 4326, "worldgeodeticsystem1984": 4326}
_DATUMS |= {"gda94": 4283, "gda2020": 7844, "nzgd2000": 4167, "osgb36": 4277}
_DATUM_NAMES = "|".join(re.sub(r"(?=\d)", "[ _-]?", name, count=1) for name in _DATUMS)
# A CRS, datum or UTM zone inside a heading or a title.
CRS_IN_TEXT = re.compile(
    rf"(?i)(?:\bin )?(?:(?P<crs>epsg[ :_]*\d{{4,5}}|{_DATUM_NAMES})"
    r"|(?:utm[ _]?(?:zone)?|zone)[ _]?(?P<zone>\d{1,2}(?: ?(?:north|south)|[c-hj-np-x])?)(?![a-z\d]))"
)
# Metres. No sound is heard across an array that is wider, so a row so far off is a slip.
_WIDEST_ARRAY = 5e5
# A grid's metres pass for true ones if they are this close. UTM's are within 0.1% inside a zone.
_MOST_SCALE_ERROR = 0.002


@dataclass(frozen=True)
class ReferenceSystem:
    """What a reader needs to know of a CRS. unit: the metres in one unit of a grid."""

    name: str
    is_geographic: bool
    is_projected: bool
    unit: float


def reference_system(text: str) -> ReferenceSystem | None:
    """Look up an EPSG code, a PROJ string, WKT, or the full name of a CRS or datum. Return None if it is unknown."""
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    def squeezed(name: str) -> str:
        return re.sub(r"[\W_]", "", name.casefold())

    code = re.fullmatch(r"(?:epsg)?(\d{4,6})", squeezed(text))
    try:
        crs = CRS.from_user_input(int(code[1]) if code else _DATUMS.get(squeezed(text), text))
    except (CRSError, ValueError):
        return None
    # PROJ also takes any name that merely resembles one of its own.
    is_exact = code or squeezed(text) in _DATUMS or re.search(r"[:=\[]", text) or squeezed(crs.name) == squeezed(text)
    if not is_exact:
        return None
    crs = crs.sub_crs_list[0] if crs.is_compound else crs
    return ReferenceSystem(
        crs.to_string(), crs.is_geographic, crs.is_projected, crs.axis_info[0].unit_conversion_factor
    )


def transformed(source: str, target: str, points: np.ndarray) -> np.ndarray:
    """Convert points (n, >= 2), east before north, between two systems. Returns (n, 2), NaN where that fails."""
    from pyproj import Transformer

    transformer = Transformer.from_crs(source, target, always_xy=True)
    converted = np.column_stack(transformer.transform(points[:, 0].tolist(), points[:, 1].tolist()))
    return np.where(np.isfinite(converted), converted, np.nan)


def longitudes_and_latitudes(points: np.ndarray, system: str) -> np.ndarray:
    """Convert points (n, >= 2) in that system to degrees (n, 2) on WGS 84. A point of NaN stays NaN."""
    return transformed(system, WGS84, points)


def local_map(degrees: np.ndarray, path: Path, datum: str = WGS84) -> tuple[np.ndarray, str]:
    """Project degrees to metres (n, 2) east and north of the first known point, azimuthally and equidistantly.

    Returns the metres and their CRS.
    """
    known = np.isfinite(degrees).all(1)
    if not known.any() or (np.abs(degrees[known]) > [360, 90]).any():
        raise InputError(
            f"{path}: its latitudes or longitudes are out of range. Give decimal degrees, as in 55.71, "
            "and check that the two are not swapped."
        )
    degrees = degrees if datum == WGS84 else longitudes_and_latitudes(degrees, datum)
    longitude, latitude = degrees[known.argmax()]
    system = f"+proj=aeqd +lat_0={latitude:.10f} +lon_0={longitude:.10f} +datum=WGS84 +units=m"
    plan = transformed(WGS84, system, degrees)
    distances = np.linalg.norm(plan - np.nanmedian(plan, axis=0), axis=1)
    if np.nanmax(distances) > _WIDEST_ARRAY:
        raise InputError(
            f"{path}: position {np.nanargmax(distances) + 1} lies {np.nanmax(distances) / 1000:,.0f} km from the "
            "others. Correct its latitude and longitude, or leave them empty."
        )
    return plan, system


def is_within_area(degrees: np.ndarray, system: str) -> bool:
    """Tell whether the points lie in or near the region for which a grid is defined."""
    from pyproj import CRS

    if not len(known := degrees[np.isfinite(degrees).all(1)]):
        return False
    if (area := CRS.from_user_input(system).area_of_use) is None:
        return True
    margin = 3  # degrees: half a UTM zone, by which a country may stretch its own
    width = (area.east - area.west) % 360 or 360
    within_longitudes = (known[:, 0] - area.west + margin) % 360 <= width + 2 * margin
    return bool((within_longitudes & (known[:, 1] >= area.south - margin) & (known[:, 1] <= area.north + margin)).all())


def is_true_to_scale(point: np.ndarray, system: str) -> bool:
    """Tell whether a grid's x and y are true, right-handed metres at this point (2,). Web Mercator's are not."""
    square = point + np.array([[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]])
    jacobian = local_map(longitudes_and_latitudes(square, system), Path(system))[0][1:]
    scales = np.linalg.svd(jacobian, compute_uv=False)
    return bool(np.linalg.det(jacobian) > 0 and np.abs(scales - 1).max() < _MOST_SCALE_ERROR)


def utm_system(zones: list[str], northings: np.ndarray, path: Path) -> str | None:
    """Name the CRS of zones such as "33U" or "56 south". Return None for other text, or if the hemisphere is open."""
    matches = [_ZONE.fullmatch(zone.strip()) for zone in zones if zone.strip()]
    if not matches or not all(match and 1 <= int(match[1]) <= 60 for match in matches):
        return None
    # S is a band north of the equator, and is also written for the south.
    in_band = _BAND_S[0] < np.nanmedian(northings) < _BAND_S[1]
    codes = set()
    for number, letters in ((int(match[1]), match[2].lower()) for match in matches if match):
        if letters == "s" and in_band:
            return None
        codes.add(number + (32700 if letters in ("s", "south") or letters < "n" else 32600))
    if len(codes) > 1:
        raise InputError(f"{path}: its rows lie in different UTM zones. Give all in one, or in latitude and longitude.")
    return f"EPSG:{codes.pop()}"


def utm_system_at(longitude: float, latitude: float) -> str:
    """Name the CRS of the UTM zone in which a place lies."""
    return f"EPSG:{(32601 if latitude >= 0 else 32701) + int((longitude + 180) % 360 // 6)}"


def utm_on_datum(utm: str, datum: str) -> str:
    """Name the CRS that has the projection of this UTM zone, on another datum."""
    from pyproj.crs import CRS, ProjectedCRS

    crs = ProjectedCRS(CRS(utm).coordinate_operation, geodetic_crs=CRS(datum).to_2d())
    return f"EPSG:{code}" if (code := crs.to_epsg()) else str(crs.to_wkt())


@dataclass(frozen=True)
class Similarity:
    """The least-squares turn, scaling and shift from one plan to another, with points as complex numbers.

    factor: the scaling and the turn. worst_residual: the largest distance that is left, in the second plan.
    """

    factor: complex
    worst_residual: float


def fit_similarity(source: np.ndarray, target: np.ndarray) -> Similarity:
    """Fit the similarity without reflection that takes points (n, 2) to others, neither of which all coincide."""
    before, after = ((points - points.mean(0)) @ [1, 1j] for points in (source, target))
    factor = np.vdot(before, after) / np.vdot(before, before)
    return Similarity(complex(factor), float(np.abs(factor * before - after).max()))


def fitted_system(plan: np.ndarray, degrees: np.ndarray, path: Path) -> str:
    """Build the CRS in which points (n, 2) best give these degrees: an oblique Mercator, turned as need be."""
    local, system = local_map(degrees, path)
    longitude, latitude = longitudes_and_latitudes(local.mean(0, keepdims=True), system)[0]
    centred = f"+proj=omerc +lat_0={latitude:.11f} +lonc={longitude:.11f} +alpha=45 +datum=WGS84 +units=m"
    unturned = transformed(WGS84, f"{centred} +gamma=45", degrees)
    factor = fit_similarity(unturned, plan).factor
    east, north = plan.mean(0)
    gamma = (45 - np.degrees(np.angle(factor)) + 180) % 360 - 180
    return f"{centred} +gamma={gamma:.8f} +k={abs(factor):.9f} +x_0={east:.5f} +y_0={north:.5f}"
