"""Static segments: noticing from the arrivals that the source rests in one place after another."""

import numpy as np

from ..core import Arrivals, changes, movement, row_medians

_SHORTEST_SECONDS = 0.7
_FEWEST_SEGMENTS, _STATIC_SHARE = 6, 0.6


def find_static_segments(arrivals: Arrivals, tolerance: float) -> np.ndarray | None:
    """(n, 2) the seconds between which it rested, if it did so for most of the time."""
    rows = np.flatnonzero(np.isfinite(arrivals.values).any(1))
    if arrivals.times is None or len(rows) < 10 * _FEWEST_SEGMENTS:
        return None
    values, times = arrivals.values[rows], arrivals.times[rows]
    near, segments, static, at = min(tolerance / 3, 0.015 * movement(arrivals.events(rows))), [], 0, 0
    while at < len(rows):
        ahead = slice(at, int(np.searchsorted(times, times[at] + 30)))
        same = np.flatnonzero(row_medians(np.abs(changes(values[ahead], values[at]))) < near)
        # A static segment may hold stray frames, but ends at the first long run of them.
        last = same[np.argmax(np.diff(same, append=2**30) > 10)] if len(same) else 0
        if times[at + last] - times[at] >= _SHORTEST_SECONDS and np.count_nonzero(same <= last) > last / 2:
            segments.append((times[at], times[at + last]))
            static, at = static + last + 1, at + last + 1
        else:
            at += 5
        if at > 0.5 * len(rows) and not segments:
            return None
    return np.array(segments) if len(segments) >= _FEWEST_SEGMENTS and static > _STATIC_SHARE * len(rows) else None
