"""Points from the files of GPS receivers and GIS programs: GPX, KML and GeoJSON."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

from ...stages.core import InputError
from ..tables.columns import ColumnMap
from .geodesy import WGS84, reference_system
from .headings import position_columns
from .json_records import Record, read_records
from .record import Positions

# Properties of these roles repeat the geometry, and are not updated when a point is moved.
_GEOMETRY_ROLES = ("x", "y", "westing", "southing", "latitude", "longitude", "hemisphere", "zone", "crs")


@dataclass(frozen=True)
class _Point:
    """A point on a map, with its named properties.

    coordinates: east, north and perhaps a height, as numbers or text. There are none for an unplaced microphone.
    """

    coordinates: list[Any]
    properties: Record


def read_gpx(root: Element, path: Path, mapping: ColumnMap) -> Positions:
    """Read the waypoints of a parsed GPX file, or else the points of its route."""
    elements = root.findall("{*}wpt") or root.findall("{*}rte/{*}rtept")
    if not elements:
        raise InputError(f"{path}: it has no waypoints, and a track is no array. Mark a waypoint at each microphone.")
    points = [
        _Point([e.attrib["lon"], e.attrib["lat"], e.findtext("{*}ele")], {"name": e.findtext("{*}name")})
        for e in elements
    ]
    return _read_points(points, path, mapping)


def read_kml(root: Element, path: Path, mapping: ColumnMap) -> Positions:
    """Read the placemarks of a parsed KML file that are points, with their names and extended data."""
    points = []
    modes = set()
    for placemark in root.iterfind(".//{*}Placemark"):
        properties = {"name": placemark.findtext("{*}name")}
        properties |= {data.get("name", ""): data.findtext("{*}value") for data in placemark.iterfind(".//{*}Data")}
        properties |= {data.get("name", ""): data.text for data in placemark.iterfind(".//{*}SimpleData")}
        for point in placemark.iterfind(".//{*}Point"):
            coordinates = [part.strip() for part in point.findtext("{*}coordinates", "").split(",")]
            points.append(_Point(coordinates, properties))
            modes.add(point.findtext("{*}altitudeMode", "").strip() == "absolute")
    if len(modes) > 1:
        raise InputError(
            f"{path}: some of its altitudes count from sea level, and others from the ground. "
            "Give all placemarks the same altitude mode."
        )
    return _read_points(points, path, mapping)


def is_geojson(content: Any) -> bool:
    """Tell whether parsed JSON is a GeoJSON object that can hold several points."""
    return isinstance(content, dict) and content.get("type") in (
        "FeatureCollection",
        "Feature",
        "MultiPoint",
        "GeometryCollection",
    )


def read_geojson(content: dict[str, Any], path: Path, mapping: ColumnMap) -> Positions:
    """Read the points of parsed GeoJSON, except those that micsurvey marks as sources."""
    points = []
    for feature in content["features"] if content["type"] == "FeatureCollection" else [content]:
        properties = dict(feature.get("properties") or {})
        if properties.get("kind") == "source":
            continue
        if properties.get("kind") == "microphone" and {"z", "channel", "sigma", "remarks"} <= properties.keys():
            # Ours, even if a release wrote it that did not record its doubts.
            properties.setdefault("scale_sigma", None)
        geometry = feature["geometry"] if feature["type"] == "Feature" else feature
        points += [_Point(coordinates, properties) for coordinates in _point_coordinates(geometry)]
    # RFC 7946 dropped the member "crs", but GIS programs still write it for a layer that is not in degrees.
    crs = content["crs"]["properties"]["name"] if content.get("crs") else WGS84
    return _read_points(points, path, mapping, WGS84 if re.search("CRS84$", crs) else crs)


def _point_coordinates(geometry: dict[str, Any] | None) -> list[list[Any]]:
    """List the points in a geometry. Lines and areas have none, and a missing geometry is an unplaced microphone."""
    if geometry is None:
        return [[]]
    if geometry["type"] == "GeometryCollection":
        return [
            point
            for part in geometry["geometries"]
            if part and part["type"] != geometry["type"]
            for point in _point_coordinates(part)
        ]
    if geometry["type"] == "Point":
        return [list(geometry["coordinates"])]
    return [list(point) for point in geometry["coordinates"]] if geometry["type"] == "MultiPoint" else []


def _read_points(points: list[_Point], path: Path, mapping: ColumnMap, crs: str = WGS84) -> Positions:
    """Read points in this CRS as a table's rows, whose other columns are the points' properties."""
    if not points:
        raise InputError(f"{path}: it holds no points. Mark each microphone with a point, not with a line or an area.")
    system = None if crs == WGS84 else reference_system(crs)
    axes = ("x", "y") if system and system.is_projected else ("longitude", "latitude")
    keys = list(dict.fromkeys(key for point in points for key in point.properties))
    columns = position_columns(keys, {})
    kept = [column.heading for column in columns if column.role not in _GEOMETRY_ROLES]
    heights = [point.coordinates[2] if len(point.coordinates) > 2 else None for point in points]
    # Programs write zeros where they know no height, which may then be a property.
    has_heights = any(height not in (None, "") and float(height) != 0 for height in heights)
    height_key = "geometry z" if any((column.role, column.rank) == ("z", 0) for column in columns) else "z (m)"
    if system and system.is_projected and system.unit != 1:
        height_key = height_key.removesuffix(" (m)")
    records = []
    for point, height in zip(points, heights):
        record = dict(zip(axes, point.coordinates)) | {key: point.properties.get(key) for key in kept}
        if has_heights:
            record[height_key] = height
        if crs != WGS84:
            record["crs"] = crs
        records.append(record)
    return read_records(records, path, mapping)
