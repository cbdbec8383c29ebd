"""Rejecting the picks at which a channel has hopped from its direct sound to an echo.

A microphone by a wall hears that wall's echo about as loudly as the direct sound, so single frames pick now one and now
the other. Both move smoothly with the source. A hop shows as a step, and the direct sound is the earlier side of it.
"""

from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..core import Arrivals, row_medians, running_medians

# A pick is compared with those up to this many frames before and after it: about a second, or a walker's two steps.
_WINDOW_FRAMES = 48
# The earliest level that has this share of those picks is the direct sound. Fewer may be the ghosts of others' echoes.
_LEAST_SHARE = 0.15
# A walker's speed carries an arrival across a gap of up to so many seconds.
_LONGEST_GAP_SECONDS = 0.3
# That speed is the median over this many frames on either side.
_SPEED_FRAMES = 4


def keep_first_arrivals(arrivals: Arrivals, tolerance: float) -> Arrivals:
    """Drop the arrivals of a continuous sound that lie off their channel's earliest lasting track.

    tolerance: the metres within which peaks agree. A step must be twice that.
    """
    assert arrivals.times is not None
    rows = np.flatnonzero(np.isfinite(arrivals.values).any(1))
    if len(rows) <= 2 * _SPEED_FRAMES:
        return arrivals
    values, times = arrivals.values.copy(), arrivals.times[rows]
    still, chains = _without_motion(values[rows], times, 2 * tolerance, arrivals.unknowns)
    for column, track in enumerate(still.T):
        present = np.flatnonzero(np.isfinite(track))
        if len(present):
            offsets = _offsets_from_earliest(track[present], times[present], chains[present], 2 * tolerance)
            values[rows[present[np.abs(offsets) > 3 * tolerance]], column] = np.nan
    return replace(arrivals, values=values)


def _without_motion(
    values: np.ndarray, times: np.ndarray, least_step: float, unknowns: int
) -> tuple[np.ndarray, np.ndarray]:
    """Subtract each frame's offset, and the change that the source's motion makes, from (frames, microphones).

    Returns what is left, and the number (frames,) of each frame's chain. A chain ends where too few channels go on.
    """
    gaps = np.diff(times)[:, None]
    changes = np.where(gaps < _LONGEST_GAP_SECONDS, np.diff(values, axis=0), np.nan)
    motion = np.zeros_like(changes)
    for _ in range(3):  # the offsets and the speeds each show the other more clearly
        speeds = (changes - row_medians(changes - motion)[:, None]) / gaps
        motion = np.nan_to_num(running_medians(speeds, _SPEED_FRAMES)) * gaps
    expected = motion + np.nan_to_num(row_medians(changes - motion))[:, None]
    breaks = (np.abs(changes - expected) < least_step).sum(1) < unknowns
    return values - np.pad(np.cumsum(expected, axis=0), ((1, 0), (0, 0))), np.append(0, np.cumsum(breaks))


def _offsets_from_earliest(track: np.ndarray, times: np.ndarray, chains: np.ndarray, least_step: float) -> np.ndarray:
    """Measure by how many metres each of one channel's picks (n,) has stepped from the earliest level near it."""
    steps = np.diff(track, prepend=track[0])
    levels = np.cumsum(np.where(np.abs(steps) < least_step, 0, steps))
    chains = chains + np.cumsum(np.diff(times, prepend=times[0]) > _LONGEST_GAP_SECONDS)
    nearby_levels, nearby_chains = (
        sliding_window_view(np.pad(column, _WINDOW_FRAMES, constant_values=-1), 2 * _WINDOW_FRAMES + 1)
        for column in (levels, chains)
    )
    linked = nearby_chains == chains[:, None]
    ordered = np.sort(np.where(linked, nearby_levels, np.inf), axis=1)
    return levels - ordered[np.arange(len(levels)), (_LEAST_SHARE * linked.sum(1)).astype(int)]
