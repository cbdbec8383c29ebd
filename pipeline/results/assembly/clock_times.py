"""Giving a result's events their dates and times."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any

from ..result import Result


def with_clock_times(result: Result, started: datetime) -> Result:
    """Give each event its date and time, in a result whose recording began at `started`."""

    def timed(events: Sequence[Any]) -> list[Any]:
        times = (started + timedelta(seconds=event.time) for event in events)
        return [
            replace(event, clock_time=time.isoformat(timespec="milliseconds")) for event, time in zip(events, times)
        ]

    return result.model_copy(update={key: timed(getattr(result, key)) for key in ("sources", "directions", "unplaced")})
