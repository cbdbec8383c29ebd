"""microphones.geojson, which puts a result on a map of the Earth."""

import json
from collections.abc import Iterator
from itertools import chain
from typing import Any

from ....datasets.positions.saved_doubts import saved_fields
from ...records import OPTIONAL_EVENT_KEYS, ResultData, positions_of

GEOJSON = "microphones.geojson"


def geojson(result: ResultData) -> Iterator[bytes]:
    """Write a result that has a `crs` as GeoJSON (RFC 7946), with a point for each placed microphone and source.

    z is a property and no coordinate, since its datum is unknown.
    """
    yield b'{"type": "FeatureCollection", "features": ['
    for k, feature in enumerate(chain(_microphone_points(result), _source_points(result))):
        yield (b", " if k else b"") + json.dumps(feature, allow_nan=False).encode()
    yield b"]}\n"


def _microphone_points(result: ResultData) -> Iterator[dict[str, Any]]:
    keys = {"name", "channel", "sigma_horizontal", "sigma_vertical", "remarks"}
    for microphone, doubts in zip(result.microphones, saved_fields(positions_of(result))):
        if microphone.position and microphone.latitude is not None:
            properties = {"kind": "microphone", "z": microphone.position[2], **microphone.model_dump(include=keys)}
            yield _point([microphone.longitude, microphone.latitude], {**properties, **doubts})


def _source_points(result: ResultData) -> Iterator[dict[str, Any]]:
    for source in result.sources:
        if source.latitude is not None:
            properties = {"kind": "source", "z": source.position[2], "time": source.time, "sigma": source.sigma}
            more = {key: value for key in OPTIONAL_EVENT_KEYS if (value := getattr(source, key)) is not None}
            yield _point([more.pop("longitude"), more.pop("latitude")], {**properties, "event": source.event, **more})


def _point(coordinates: list[float | None], properties: dict[str, Any]) -> dict[str, Any]:
    return {"type": "Feature", "geometry": {"type": "Point", "coordinates": coordinates}, "properties": properties}
