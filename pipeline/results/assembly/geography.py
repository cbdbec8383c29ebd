"""Putting a result on a map of the Earth."""

from ....datasets.positions.geodesy import longitudes_and_latitudes
from ...records import DEGREE_DIGITS
from ..result import Result


def georeferenced(result: Result, crs: str) -> Result:
    """Add each microphone's latitude and longitude to a result whose x and y are in this coordinate system."""
    degrees = longitudes_and_latitudes(result.positions, crs).round(DEGREE_DIGITS).tolist()
    records = [
        microphone.model_copy(update={"longitude": longitude, "latitude": latitude} if abs(latitude) <= 90 else {})
        for microphone, (longitude, latitude) in zip(result.microphones, degrees)
    ]
    return result.model_copy(update={"crs": crs, "microphones": records})
