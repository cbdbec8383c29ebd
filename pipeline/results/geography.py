"""Results on a map of the Earth: latitudes and longitudes, and GeoJSON."""

import json
from collections.abc import Iterator
from itertools import chain
from typing import Any

from ...datasets.positions.geodesy import longitudes_and_latitudes
from ...datasets.positions.saved_doubts import saved_fields
from .result import Result
from .reuse import positions_of

GEOJSON = "microphones.geojson"
# Of a degree: a tenth of a millimetre.
_DIGITS = 9


def on_earth(result: Result, system: str) -> Result:
    """The result, whose x and y are in this coordinate reference system, with each microphone's degrees."""
    degrees = longitudes_and_latitudes(result.positions, system).round(_DIGITS).tolist()
    microphones = [
        microphone.model_copy(update={"longitude": longitude, "latitude": latitude} if abs(latitude) <= 90 else {})
        for microphone, (longitude, latitude) in zip(result.microphones, degrees)
    ]
    return result.model_copy(update={"crs": system, "microphones": microphones})


def geojson(result: Result) -> Iterator[bytes]:
    """A point for each placed microphone and source, as in RFC 7946. z is a property, since its datum is unknown."""
    assert result.crs
    keys = {"name", "channel", "sigma_horizontal", "sigma_vertical", "remarks"}
    features = [
        _point(
            [m.longitude, m.latitude],
            {"kind": "microphone", "z": m.position[2], **m.model_dump(include=keys), **fields},
        )
        for m, fields in zip(result.microphones, saved_fields(positions_of(result)))
        if m.position and m.latitude is not None
    ]
    degrees = longitudes_and_latitudes(result.source_positions, result.crs).round(_DIGITS)
    sources = (
        _point(
            place.tolist(),
            {"kind": "source", "z": s.position[2], "time": s.time, "sigma": s.sigma, "event": s.event}
            | ({"name": s.name} if s.name else {}),
        )
        for s, place in zip(result.sources, degrees)
        if abs(place[1]) <= 90
    )
    yield b'{"type": "FeatureCollection", "features": ['
    for k, feature in enumerate(chain(features, sources)):
        yield (b", " if k else b"") + json.dumps(feature, allow_nan=False).encode()
    yield b"]}\n"


def _point(coordinates: list[float | None], properties: dict[str, Any]) -> dict[str, Any]:
    return {"type": "Feature", "geometry": {"type": "Point", "coordinates": coordinates}, "properties": properties}
