"""Following each microphone's direct path through peaks in range and speed."""

import math

import numpy as np

from ..core import in_threads, kernel
from ..range_differences import Peaks

# A carried source's acceleration in m/s^2, and the errors of a peak's range and speed.
_ACCELERATION, _RANGE_SIGMA, _SPEED_SIGMA = 2.0, 0.008, 0.12
_FASTEST, _LONGEST_GAP = 2.6, 0.6
# Nats: the density of chance peaks, in each metre and m/s, over their Gaussian tail; a frame without a peak; a start.
_CLUTTER, _MISSED, _START = 8.0, 0.7, 12.0
# In standard deviations. A peak above this is no more certain, so a loud echo cannot outbid the direct sound by much.
_CERTAIN = 6.0
# An echo that is less than these metres longer left the source the same way, and so cannot be the louder. An earlier
# path leads by more, and has this share of the strongest peak's height.
_LEAD, _EARLY_SHARE, _PEELS = 0.5, 0.35, 3


def peak_nats(strengths: np.ndarray) -> np.ndarray:
    """How unlike chance peaks of these heights are."""
    return np.minimum(strengths, _CERTAIN) ** 2 / 2 + 3 * np.log(np.maximum(strengths / _CERTAIN, 1))


def direct_paths(peaks: Peaks) -> np.ndarray:
    """(frames, microphones) the index of the peak on each one's earliest track; -1 where there is none."""
    assert peaks.speeds is not None and peaks.runs is not None
    speeds, runs = peaks.speeds, peaks.runs

    def follow(microphone: int) -> np.ndarray:
        ranges, strengths, own = (
            np.array(array[:, microphone]) for array in (peaks.differences, peaks.strengths, speeds)
        )
        allowed, chosen = strengths > _EARLY_SHARE * strengths[:, :1], np.full(len(ranges), -1)
        for _ in range(1 + _PEELS):
            track, gains = np.full(len(ranges), -1), np.where(allowed, peak_nats(strengths) - _CLUTTER, -np.inf)
            totals, links = np.empty(ranges.shape), np.empty(ranges.shape, np.int64)
            _viterbi(ranges, own, gains.astype(float), peaks.times, runs, totals, links, track)
            if not (found := np.flatnonzero(track >= 0)).size:
                break
            chosen[found] = track[found]
            # Where a track has a gap, its own skirts must not pass for an earlier one.
            held = np.flatnonzero(chosen >= 0)
            limits = np.interp(peaks.times, peaks.times[held], ranges[held, chosen[held]])
            allowed &= ranges < limits[:, None] - _LEAD
        return chosen

    return np.array(in_threads(follow, range(speeds.shape[1]))).T


def along(values: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    """(frames, microphones) of values (frames, microphones, peaks) at the chosen peaks; NaN for -1."""
    return np.where(chosen >= 0, np.take_along_axis(values, chosen[..., None], 2)[..., 0], np.nan)


def nearest_paths(peaks: Peaks, ranges: np.ndarray, reach: float) -> np.ndarray:
    """As `direct_paths`, for the likeliest peak within `reach` metres of these ranges (frames, microphones)."""
    assert peaks.speeds is not None
    gaps = np.diff(peaks.times)[:, None]
    slopes = np.where(gaps < _LONGEST_GAP, np.diff(ranges, axis=0) / gaps, np.nan)
    speeds = (
        (np.pad(slopes, ((1, 0), (0, 0)), "edge") + np.pad(slopes, ((0, 1), (0, 0)), "edge")) / 2 if len(gaps) else 0
    )
    off, speed_off = peaks.differences - ranges[..., None], np.nan_to_num(peaks.speeds - np.expand_dims(speeds, -1))
    nats = (
        peak_nats(peaks.strengths)
        - (3 * off / reach) ** 2 / 2
        - np.minimum((speed_off / (2 * _SPEED_SIGMA)) ** 2 / 2, 9)
    )
    nats = np.where(np.abs(off) < reach, nats, 0)
    return np.where(nats.max(2) > _CLUTTER / 2, nats.argmax(2), -1)


@kernel
def _viterbi(
    ranges: np.ndarray,
    speeds: np.ndarray,
    gains: np.ndarray,
    times: np.ndarray,
    runs: np.ndarray,
    totals: np.ndarray,
    links: np.ndarray,
    track: np.ndarray,
) -> None:
    """The best set of tracks that follow each other in time, through peaks (frames, peaks) that gain so many nats.

    links: each peak's forerunner, counted over all frames: on its own track, or else the end of the one before.
    """
    count, width = ranges.shape
    ended, last = 0.0, -1
    for frame in range(count):
        for peak in range(width):
            totals[frame, peak], links[frame, peak] = ended - _START, last
        for earlier in range(frame - 1, -1, -1):
            gap = times[frame] - times[earlier]
            if gap > _LONGEST_GAP or runs[earlier] != runs[frame]:
                break
            range_sigma = math.sqrt(_RANGE_SIGMA**2 + (gap * _SPEED_SIGMA) ** 2 / 2 + (_ACCELERATION * gap**2 / 6) ** 2)
            speed_sigma = math.sqrt(2 * _SPEED_SIGMA**2 + (_ACCELERATION * gap) ** 2)
            missed = _MISSED * (frame - earlier - 1)
            sharp = -math.log(2 * math.pi * range_sigma * speed_sigma) - missed
            vague = -math.log(4 * _FASTEST**2 * gap) - missed
            for other in range(width):
                total = totals[earlier, other]
                if total + sharp < ended - _START:
                    continue
                for peak in range(width):
                    change = ranges[frame, peak] - ranges[earlier, other]
                    if abs(change) > _FASTEST * gap:
                        continue
                    mean, turn = (
                        (speeds[frame, peak] + speeds[earlier, other]) / 2,
                        speeds[frame, peak] - speeds[earlier, other],
                    )
                    misfit = ((change - mean * gap) / range_sigma) ** 2 + (turn / speed_sigma) ** 2
                    linked = total + (sharp - misfit / 2 if misfit == misfit else vague)
                    if linked > totals[frame, peak]:
                        totals[frame, peak], links[frame, peak] = linked, earlier * width + other
        for peak in range(width):
            totals[frame, peak] += gains[frame, peak]
        for peak in range(width):
            if totals[frame, peak] > ended:
                ended, last = totals[frame, peak], frame * width + peak
    while last >= 0:
        track[last // width] = last % width
        last = links[last // width, last % width]
