"""Putting a result on a map of the Earth."""

from dataclasses import replace
from typing import Any

import numpy as np

from ....datasets.positions.geodesy import longitudes_and_latitudes
from ...records import DEGREE_DIGITS
from ..result import Result


def georeferenced(result: Result, crs: str) -> Result:
    """Add latitudes and longitudes to a result whose x and y are in this coordinate system."""
    microphones = [
        m.model_copy(update=degrees) for m, degrees in zip(result.microphones, _degrees(result.positions, crs))
    ]
    sources = [replace(s, **degrees) for s, degrees in zip(result.sources, _degrees(result.source_positions, crs))]
    return result.model_copy(update={"crs": crs, "microphones": microphones, "sources": sources})


def _degrees(points: np.ndarray, crs: str) -> list[dict[str, Any]]:
    pairs = longitudes_and_latitudes(points, crs).round(DEGREE_DIGITS).tolist()
    return [
        {"longitude": longitude, "latitude": latitude} if abs(latitude) <= 90 else {} for longitude, latitude in pairs
    ]
