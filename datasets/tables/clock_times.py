"""Cells that hold a time of day, with or without a date and a zone, as in ISO 8601."""

import re
from datetime import datetime, timedelta
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...stages.core import InputError

DAY_SECONDS = 86400
_CLOCK_TIME = re.compile(
    r"(?:(?P<date>\d{4}[-/]\d\d[-/]\d\d|\d{8})[T _])?(?P<time>\d{1,9}:\d\d:\d\d|(?<=[T ])\d\d:\d\d|(?<=T)\d{6})"
    r"(?P<fraction>[.,]\d+)? ?(?P<utc>Z|UTC|GMT)? ?(?P<offset>[-+]\d\d(?::?\d\d)?)?",
    re.I | re.A,
)


class ClockTime(NamedTuple):
    """A parsed time of day.

    seconds: since midnight.
    midnight: the start of its day, if the cell has a date.
    offset: from UTC, if the cell has a zone.
    """

    seconds: float
    midnight: datetime | None
    offset: timedelta | None


def clock_time(cell: str) -> ClockTime | None:
    """Parse a time such as "12:00:01.5" or "2024-05-03T12:00:01.5+02:00". Return None for any other text."""
    if not (match := _CLOCK_TIME.fullmatch(cell)):
        return None
    try:
        midnight = datetime.fromisoformat(match["date"].replace("/", "-")) if match["date"] else None
        zone = match["offset"] or (match["utc"] and "Z")
        offset = datetime.fromisoformat(f"2000-01-01T00:00{zone}").utcoffset() if zone else None
    except ValueError:
        return None
    # Not by datetime, which drops nanoseconds, and refuses the hours past 23 of a stopwatch.
    parts = match["time"].split(":") if ":" in match["time"] else re.findall("..", match["time"])
    whole = sum(int(part) * seconds for part, seconds in zip(parts, (3600, 60, 1)))
    return ClockTime(whole + float((match["fraction"] or "0").replace(",", ".")), midnight, offset)


class Clock:
    """One scale for a table's times: seconds since the midnight before its first time, in that time's zone."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._first: ClockTime | None = None

    def seconds(self, line: int, cell: str) -> float | None:
        """Convert a cell to seconds on this scale. Return None if it is no time."""
        if not (time := clock_time(cell)):
            return None
        first = self._first = self._first or time
        for part, this_part, first_part in (
            ("date", time.midnight, first.midnight),
            ("zone", time.offset, first.offset),
        ):
            if (this_part is None) != (first_part is None):
                raise InputError(
                    f"{self._path}, line {line}: '{cell[:40]}' has {'no' if this_part is None else 'a'} {part}, "
                    "unlike the first time in the table. Write all times alike."
                )
        shift = time.midnight - first.midnight if time.midnight and first.midnight else timedelta()
        if time.offset is not None and first.offset is not None:
            shift -= time.offset - first.offset
        return time.seconds + shift.total_seconds()

    def past_midnight(self, seconds: np.ndarray) -> np.ndarray:
        """Add a day to the morning's times, if times without dates begin in the evening and last under half a day."""
        if not self._first or self._first.midnight:
            return seconds
        morning = seconds < self._first.seconds - DAY_SECONDS / 2
        if not morning.any() or np.nanmax(seconds) >= DAY_SECONDS:
            return seconds
        unwrapped = np.where(morning, seconds + DAY_SECONDS, seconds)
        return unwrapped if np.nanmax(unwrapped) - np.nanmin(unwrapped) < DAY_SECONDS / 2 else seconds
