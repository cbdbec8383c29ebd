"""Finding static segments from the arrivals: the source stands still in one place after another."""

import numpy as np

from ..core import Arrivals, differences_without_offset, movement, row_medians

# A static segment lasts at least this long.
_SHORTEST_SEGMENT_SECONDS = 0.7
# A recording consists of static segments if it has this many.
_FEWEST_SEGMENTS = 6
# They must also hold more than this share of its matched frames.
_STATIC_SHARE = 0.6


def find_static_segments(arrivals: Arrivals, tolerance: float) -> np.ndarray | None:
    """Find the stretches of time in which the arrivals do not change, given the matching's tolerance in metres.

    Returns their starts and ends (n, 2) in seconds, or None unless the source stood still for most of the time.
    """
    rows = np.flatnonzero(np.isfinite(arrivals.values).any(1))
    if arrivals.times is None or len(rows) < 10 * _FEWEST_SEGMENTS:
        return None
    values, times = arrivals.values[rows], arrivals.times[rows]
    limit = min(tolerance / 3, 0.015 * movement(arrivals.events(rows)))
    segments = []
    static_frames = 0
    first = 0
    while first < len(rows):
        ahead = slice(first, int(np.searchsorted(times, times[first] + 30)))
        unchanged = np.flatnonzero(
            row_medians(np.abs(differences_without_offset(values[ahead], values[first]))) < limit
        )
        # A static segment may hold stray frames, but ends at the first long run of them.
        span = unchanged[np.argmax(np.diff(unchanged, append=2**30) > 10)] if len(unchanged) else 0
        long_enough = times[first + span] - times[first] >= _SHORTEST_SEGMENT_SECONDS
        if long_enough and np.count_nonzero(unchanged <= span) > span / 2:
            segments.append((times[first], times[first + span]))
            static_frames += span + 1
            first += span + 1
        else:
            first += 5
        if first > 0.5 * len(rows) and not segments:
            return None
    if len(segments) < _FEWEST_SEGMENTS or static_frames <= _STATIC_SHARE * len(rows):
        return None
    return np.array(segments)
