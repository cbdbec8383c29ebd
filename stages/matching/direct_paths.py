"""Tracking each microphone's direct path through its peaks in range and speed, by the Viterbi algorithm.

Scores are log-likelihood ratios against clutter, in nats. Speeds are in m/s.
"""

import math

import numpy as np

from ..core import in_threads, kernel
from ..range_differences import Peaks

# The typical acceleration of a carried source, in m/s^2.
_ACCELERATION = 2.0
# The highest speed of a carried source.
_FASTEST_SPEED = 2.6
# The error of a peak's range.
_RANGE_SIGMA_METRES = 0.008
# The error of a peak's speed.
_SPEED_SIGMA = 0.12
# A track ends at a longer gap than this.
_LONGEST_GAP_SECONDS = 0.6
# The log density of chance peaks, per metre and m/s, apart from the Gaussian tail of their heights.
_CLUTTER_NATS = 8.0
# The cost of a frame in which a track has no peak.
_MISSED_NATS = 0.7
# The cost of starting a track.
_START_NATS = 12.0
# A peak above this is hardly more certain, so a loud echo cannot outbid the direct sound by much.
_CERTAIN_SIGMAS = 6.0
# An earlier track must lead by this much. An echo that is less late left the source the same way as the direct sound,
# and so cannot be the louder.
_LEAD_METRES = 0.5
# A track's peaks need this share of the strongest peak's height.
_LEAST_SHARE = 0.35
# How many times a still earlier track is looked for.
_EARLIER_SEARCHES = 3


def peak_nats(strengths: np.ndarray) -> np.ndarray:
    """Convert peak heights in standard deviations to evidence against chance, in nats."""
    return np.minimum(strengths, _CERTAIN_SIGMAS) ** 2 / 2 + 3 * np.log(np.maximum(strengths / _CERTAIN_SIGMAS, 1))


def track_direct_paths(peaks: Peaks) -> np.ndarray:
    """Return (frames, microphones) the index of the peak on each microphone's earliest track, or -1 for none."""
    return np.array(in_threads(lambda k: _earliest_track(peaks, k), range(peaks.differences.shape[1]))).T


def _earliest_track(peaks: Peaks, microphone: int) -> np.ndarray:
    """Find one microphone's best track, and replace it wherever an earlier one exists. Returns peaks (frames,)."""
    assert peaks.speeds is not None and peaks.runs is not None
    ranges = np.array(peaks.differences[:, microphone])
    speeds = np.array(peaks.speeds[:, microphone])
    strengths = peaks.strengths[:, microphone]
    allowed = strengths > _LEAST_SHARE * strengths[:, :1]
    chosen = np.full(len(ranges), -1)
    totals = np.empty(ranges.shape)
    links = np.empty(ranges.shape, np.int64)
    for _ in range(1 + _EARLIER_SEARCHES):
        scores = np.where(allowed, peak_nats(strengths) - _CLUTTER_NATS, -np.inf).astype(float)
        track = np.full(len(ranges), -1)
        _viterbi(ranges, speeds, scores, peaks.times, peaks.runs, totals, links, track)
        if (track < 0).all():
            break
        chosen = np.where(track >= 0, track, chosen)
        # Interpolate across the track's gaps, where its own side lobes must not pass for an earlier track.
        tracked = np.flatnonzero(chosen >= 0)
        earliest = np.interp(peaks.times, peaks.times[tracked], ranges[tracked, chosen[tracked]])
        allowed &= ranges < earliest[:, None] - _LEAD_METRES
    return chosen


def likeliest_peaks_near(peaks: Peaks, ranges: np.ndarray, reach: float) -> np.ndarray:
    """Choose the peak that best suits each predicted range and its rate of change, within `reach` metres.

    ranges: (frames, microphones) in metres.

    Returns the peaks' indices in the same shape, with -1 where none is likely.
    """
    assert peaks.speeds is not None
    speeds = np.zeros(ranges.shape)
    if len(peaks.times) > 1:
        gaps = np.diff(peaks.times)[:, None]
        slopes = np.where(gaps < _LONGEST_GAP_SECONDS, np.diff(ranges, axis=0) / gaps, np.nan)
        slopes = np.pad(slopes, ((1, 1), (0, 0)), "edge")
        speeds = (slopes[:-1] + slopes[1:]) / 2
    range_errors = peaks.differences - ranges[..., None]
    speed_errors = np.nan_to_num(peaks.speeds - speeds[..., None])
    range_costs = (3 * range_errors / reach) ** 2 / 2
    speed_costs = np.minimum((speed_errors / (2 * _SPEED_SIGMA)) ** 2 / 2, 9)
    nats = np.where(np.abs(range_errors) < reach, peak_nats(peaks.strengths) - range_costs - speed_costs, 0)
    return np.where(nats.max(2) > _CLUTTER_NATS / 2, nats.argmax(2), -1)


@kernel
def _viterbi(
    ranges: np.ndarray,
    speeds: np.ndarray,
    scores: np.ndarray,
    times: np.ndarray,
    runs: np.ndarray,
    totals: np.ndarray,
    links: np.ndarray,
    track: np.ndarray,
) -> None:
    """Find the best sequence of tracks that do not overlap in time.

    ranges, speeds, scores: (frames, peaks). A speed may be NaN.
    totals: scratch space of that shape, for the score of the best sequence that ends at each peak.
    links: likewise, for the flat index of the peak before it: on its own track, or else the end of the previous one.
    track: (frames,) is given the chosen peaks. It must hold -1 on entry.
    """
    count, width = ranges.shape
    best_total = 0.0
    best_end = -1
    for frame in range(count):
        for peak in range(width):
            totals[frame, peak] = best_total - _START_NATS
            links[frame, peak] = best_end
        for earlier in range(frame - 1, -1, -1):
            gap = times[frame] - times[earlier]
            if gap > _LONGEST_GAP_SECONDS or runs[earlier] != runs[frame]:
                break
            range_sigma = math.sqrt(
                _RANGE_SIGMA_METRES**2 + (gap * _SPEED_SIGMA) ** 2 / 2 + (_ACCELERATION * gap**2 / 6) ** 2
            )
            speed_sigma = math.sqrt(2 * _SPEED_SIGMA**2 + (_ACCELERATION * gap) ** 2)
            missed = _MISSED_NATS * (frame - earlier - 1)
            # The transition is Gaussian if the speeds are known, and otherwise uniform over all that is possible.
            perfect_link = -math.log(2 * math.pi * range_sigma * speed_sigma) - missed
            speedless_link = -math.log(4 * _FASTEST_SPEED**2 * gap) - missed
            for other in range(width):
                total = totals[earlier, other]
                if total + perfect_link < best_total - _START_NATS:
                    continue
                for peak in range(width):
                    range_change = ranges[frame, peak] - ranges[earlier, other]
                    if abs(range_change) > _FASTEST_SPEED * gap:
                        continue
                    mean_speed = (speeds[frame, peak] + speeds[earlier, other]) / 2
                    speed_change = speeds[frame, peak] - speeds[earlier, other]
                    misfit = ((range_change - mean_speed * gap) / range_sigma) ** 2 + (speed_change / speed_sigma) ** 2
                    linked = total + (speedless_link if math.isnan(misfit) else perfect_link - misfit / 2)
                    if linked > totals[frame, peak]:
                        totals[frame, peak] = linked
                        links[frame, peak] = earlier * width + other
        for peak in range(width):
            totals[frame, peak] += scores[frame, peak]
            if totals[frame, peak] > best_total:
                best_total = totals[frame, peak]
                best_end = frame * width + peak
    index = best_end
    while index >= 0:
        track[index // width] = index % width
        index = links[index // width, index % width]
