"""Maps in latitude and longitude, or in UTM. A map's coordinate reference system is named as PROJ names it."""

import re
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from ..stages.core import InputError

_WGS84 = "EPSG:4326"
_EARTH_RADIUS, _FLATTENING = 6378137.0, 1 / 298.257223563
# Metres. No point of a UTM zone lies farther west.
LEAST_EASTING = 1e5
_ZONE = re.compile(r"(\d{1,2}) ?(north|south|[c-hj-np-x])", re.IGNORECASE)
# The northings of latitude band S, which lies north of the equator.
_BAND_S = (3.5e6, 4.5e6)


def has_pyproj() -> bool:
    return find_spec("pyproj") is not None


def centred_on_first(latitudes: np.ndarray, longitudes: np.ndarray) -> str:
    """The system of `east_and_north`: azimuthal equidistant, round the first known point."""
    first = int(np.isfinite(latitudes + longitudes).argmax())
    return f"+proj=aeqd +lat_0={latitudes[first]:.10f} +lon_0={longitudes[first]:.10f} +datum=WGS84 +units=m"


def east_and_north(latitudes: np.ndarray, longitudes: np.ndarray, path: Path) -> np.ndarray:
    """(n, 2) metres from the first known point, for degrees (n,). Without pyproj they are 1 m off over 3 km."""
    known = np.isfinite(latitudes + longitudes)
    if not known.any() or (np.abs(latitudes[known]) > 90).any() or (np.abs(longitudes[known]) > 360).any():
        raise InputError(f"{path}: its latitudes or longitudes are out of range. Give decimal degrees, as in 55.71.")
    if has_pyproj():
        return _transformed(_WGS84, centred_on_first(latitudes, longitudes), np.column_stack([longitudes, latitudes]))
    north, east, first = np.radians(latitudes), np.radians(longitudes), int(known.argmax())
    squared = _FLATTENING * (2 - _FLATTENING)
    shrink, turn = 1 - squared * np.sin(north[first]) ** 2, (east - east[first] + np.pi) % (2 * np.pi) - np.pi
    across = turn * np.cos(north[first]) / np.sqrt(shrink)
    return _EARTH_RADIUS * np.column_stack([across, (north - north[first]) * (1 - squared) / shrink**1.5])


def utm_system(zones: list[str], northings: np.ndarray, path: Path) -> str | None:
    """For zones such as "33U" or "56 south". None if they are no UTM zones, or leave the hemisphere open."""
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


def longitudes_and_latitudes(points: np.ndarray, system: str) -> np.ndarray:
    """(n, 2) degrees on WGS 84, for points (n, >= 2) in that system; NaN for none. It needs pyproj."""
    return _transformed(system, _WGS84, points)


def _transformed(source: str, target: str, points: np.ndarray) -> np.ndarray:
    from pyproj import Transformer

    transformer = Transformer.from_crs(source, target, always_xy=True)
    found = np.column_stack(transformer.transform(points[:, 0].tolist(), points[:, 1].tolist()))
    return np.where(np.isfinite(found), found, np.nan)
