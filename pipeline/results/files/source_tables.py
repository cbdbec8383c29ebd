"""The CSV tables of a result's events: positions, directions, and calls that have neither."""

from collections.abc import Iterator, Sequence

from ...records import OPTIONAL_EVENT_KEYS, ResultData
from .csv_tables import csv_pieces, in_degrees

UNPLACED = "unplaced.csv"
# The keys that take several columns.
_SPREAD = {"position": ("x", "y", "z"), "direction": ("ux", "uy", "uz"), "band": ("low_hz", "high_hz")}


def sources_csv(result: ResultData) -> Iterator[bytes]:
    """Write a row for each of the source's positions."""
    return _table(("time", "position", "sigma", "event"), result.sources)


def directions_csv(result: ResultData) -> Iterator[bytes]:
    """Write a row for each event that has only a direction."""
    return _table(("time", "direction", "sigma", "event"), result.directions)


def unplaced_csv(result: ResultData) -> Iterator[bytes]:
    """Write a row for each call that could not be placed."""
    return _table(("time", "event", "heard", "reason"), result.unplaced)


def _table(keys: Sequence[str], records: Sequence[object]) -> Iterator[bytes]:
    """Write the records' values under these keys, and then under each optional key that any of them has."""
    keys = [*keys, *(key for key in OPTIONAL_EVENT_KEYS if any(getattr(r, key, None) is not None for r in records))]
    return csv_pieces(event_headings(keys), (event_cells(record, keys) for record in records))


def event_headings(keys: Sequence[str]) -> list[str]:
    """List the headings of the columns for these keys of an event."""
    return [heading for key in keys for heading in _SPREAD.get(key, (key,))]


def event_cells(record: object, keys: Sequence[str]) -> list[object]:
    """List an event's cells for these keys."""
    cells: list[object] = []
    for key in keys:
        value = getattr(record, key)
        if key in _SPREAD:
            cells += value or [None] * len(_SPREAD[key])
        else:
            cells.append(in_degrees(value) if key in ("latitude", "longitude") else value)
    return cells
