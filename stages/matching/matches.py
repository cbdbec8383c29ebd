"""From peaks to one arrival vector per event."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..core import Arrivals, changes, evenly, row_medians
from ..range_differences import Peaks
from ..signal_processing import SHORTEST_FRAME_SECONDS
from .first_peaks import direct_arrivals
from .options import MatchingOptions
from .voting import Ballots, vote

_FEWEST_ARRIVALS = 5
_NEIGHBOUR_SECONDS = 0.16
# A fixed source is one arrival vector that wins this share of the frames, in most parts of the recording.
_FIXED_SHARE, _FIXED_PARTS = 0.08, 0.55
_MOST_FIXED = 5
_CHANCE_FRAMES = 60
_NOISE_WEIGHT = 1.5
_STEADY_REACH, _STEADY_SHARE = 30, 0.25


@dataclass(frozen=True)
class Matches:
    """arrivals: one row per frame, all NaN where nothing matched. peaks: what is left without the fixed sources.

    fixed_share: of the matched frames, weighted by their quality, those that a fixed source had won.
    """

    arrivals: Arrivals
    peaks: Peaks
    fixed_share: float


def tolerance_for(peaks: Peaks, options: MatchingOptions) -> float:
    """In metres. A moving source smears the peaks of longer frames."""
    return options.tolerance * max(peaks.taper / SHORTEST_FRAME_SECONDS, 1) ** 0.5


def votes_needed(peaks: Peaks, tolerance: float) -> int:
    """The fewest agreeing pairs that chance would seldom bring together."""
    others, per_pair = len(peaks.inverted) - 1, peaks.strengths.shape[2]
    chance = min(per_pair * tolerance / peaks.window, 0.5)
    for votes in range(3, others):
        if others * per_pair * math.comb(others - 1, votes - 1) * chance ** (votes - 1) < 0.5:
            return min(votes, max(3, 2 * others // 3))
    return max(3, 2 * others // 3)


def elected(ballots: Ballots, peaks: Peaks, needed: int) -> Arrivals:
    """The arrivals with enough votes, in the frames that have enough such arrivals."""
    accepted = ballots.votes >= needed
    accepted &= (accepted.sum(1) >= _FEWEST_ARRIVALS)[:, None]
    quality = (ballots.weights * accepted).sum(1) / (accepted.shape[1] * (accepted.shape[1] - 1))
    return Arrivals(np.where(accepted, ballots.arrivals, np.nan), "tdoa", peaks.times, quality)


def _loops(ballots: Ballots, needed: int) -> np.ndarray:
    """(frames,) agreeing pairs beyond those that any choice of arrivals could meet."""
    accepted = ballots.votes >= needed
    return (ballots.votes * accepted).sum(1) / 2 - np.maximum(accepted.sum(1) - 1, 0)


def _loops_by_chance(peaks: Peaks, tolerance: float, seeds: int, needed: int) -> float:
    """What the search reaches when each frame's peaks are dealt to the wrong pairs."""
    sample, channels = peaks.only(evenly(len(peaks.times), _CHANCE_FRAMES)), len(peaks.inverted)
    frames, pairs = sample.strengths.shape[:2]
    # A fixed permutation: this stage takes no generator, and any one will do.
    dealt = np.argsort(np.sin(1e4 * np.arange(frames * pairs)).reshape(frames, pairs, 1), axis=1)
    differences, strengths = (np.take_along_axis(a, dealt, 1) for a in (sample.differences, sample.strengths))
    ballots = vote(replace(sample, differences=-differences, strengths=strengths), tolerance, seeds=seeds)
    return min(float(np.quantile(_loops(ballots, needed), 0.95)) if frames else 0.0, 0.6 * (pairs - channels + 1))


def match_frames(peaks: Peaks, options: MatchingOptions) -> Arrivals:
    """Each frame on its own."""
    tolerance = tolerance_for(peaks, options)
    ballots, needed = vote(peaks, tolerance, seeds=options.seeds), votes_needed(peaks, tolerance)
    # A channel that hears only noise correlates alike with all the others, so its peaks agree round every triple.
    # Only their height gives it away.
    heights = np.where(ballots.votes >= needed, ballots.weights / np.maximum(ballots.votes, 1), np.nan)
    ballots.votes[heights < np.minimum(_NOISE_WEIGHT, 0.5 * row_medians(heights))[:, None]] = 0
    ballots.votes[_loops(ballots, needed) <= _loops_by_chance(peaks, tolerance, options.seeds, needed)] = 0
    return elected(ballots, peaks, needed)


def match_peaks(peaks: Peaks, options: MatchingOptions | None = None) -> Matches:
    """Match every frame, look past fixed sources, and require continuity in time."""
    options = options or MatchingOptions()
    tolerance = tolerance_for(peaks, options)
    if peaks.runs is not None:
        return Matches(*direct_arrivals(peaks), 0.0)
    matches = Matches(match_frames(peaks, options), peaks, 0.0) if peaks.pooled else match_moving(peaks, options)
    if peaks.separate:
        return matches
    return replace(matches, arrivals=_continuous(matches.arrivals, peaks, tolerance, options.max_speed))


def match_moving(peaks: Peaks, options: MatchingOptions) -> Matches:
    """Each frame on its own; those won by a fixed source, such as a fan or crosstalk, again without its peaks."""
    tolerance, arrivals = tolerance_for(peaks, options), match_frames(peaks, options)
    first, second = np.triu_indices(len(peaks.inverted), 1)
    assert arrivals.quality is not None
    evidence, captured = arrivals.quality.copy(), np.zeros(len(peaks.times), bool)
    for _ in range(_MOST_FIXED):
        if (fixed := _fixed_source(arrivals.values, tolerance)) is None:
            break
        vector, frames = fixed
        claimed = np.abs(peaks.differences - (vector[first] - vector[second]).astype(np.float32)[:, None]) < tolerance
        order = np.argsort(claimed, axis=2, kind="stable")
        differences, strengths = (
            np.take_along_axis(a, order, 2) for a in (peaks.differences, peaks.strengths * ~claimed)
        )
        peaks = replace(peaks, differences=differences, strengths=strengths)
        again = match_frames(peaks.only(frames), options)
        arrivals.values[frames], arrivals.quality[frames] = again.values, again.quality
        captured |= frames
    return Matches(arrivals, peaks, float(evidence[captured].sum() / max(evidence.sum(), 1e-9)))


def _fixed_source(values: np.ndarray, tolerance: float) -> tuple[np.ndarray, np.ndarray] | None:
    """The arrival vector of a fixed source, and a mask of the frames that it won."""
    matched = np.flatnonzero(np.isfinite(values).any(1))
    if len(matched) < 10:
        return None
    trials, sample = values[matched[evenly(len(matched), 40)]], values[matched[evenly(len(matched), 200)]]
    # Judged against the spread of a vector too, or a small array would seem to hear everything from one place.
    near = min(tolerance / 3, max(0.03 * float(np.median(np.nanstd(trials, axis=1))), tolerance / 10))
    best = trials[(row_medians(np.abs(changes(trials[:, None], sample))) < near).sum(1).argmax()]
    offsets = changes(values, best)
    frames = row_medians(np.abs(offsets)) < near
    parts = np.mean([frames[part].any() for part in np.array_split(matched, 10)])
    if frames.sum() < _FIXED_SHARE * len(matched) or parts < _FIXED_PARTS:
        return None
    return best + row_medians(offsets[frames].T), frames


def _continuous(arrivals: Arrivals, peaks: Peaks, tolerance: float, max_speed: float) -> Arrivals:
    """Drop the arrivals that no nearby frame bears out."""
    values, times, taper = arrivals.values, peaks.times, peaks.taper
    confirmed, neighboured = np.zeros(values.shape, bool), np.zeros(len(values), bool)
    compared, agreed = np.zeros((2, *values.shape))
    for step in range(1, min(5, len(values))):
        gaps, apart = times[step:] - times[:-step], np.abs(changes(values[step:], values[:-step]))
        agree = apart < (tolerance + max_speed * gaps)[:, None]
        comparable = ((gaps < _NEIGHBOUR_SECONDS) & (agree.sum(1) >= arrivals.unknowns))[:, None] & np.isfinite(apart)
        for side in (slice(step, None), slice(None, -step)):
            confirmed[side] |= agree & comparable
            neighboured[side] |= gaps < _NEIGHBOUR_SECONDS / 2
        independent = comparable & (gaps > 0.7 * taper)[:, None]
        compared[step:] += independent
        agreed[step:] += independent & agree
    # Overlapping frames share their noise and may confirm it, so a channel must also be steady across distinct ones.
    compared, agreed = (_nearby_sums(counts) for counts in (compared, agreed))
    erratic = (compared >= 8) & (agreed < _STEADY_SHARE * compared)
    kept = np.isfinite(values) & (confirmed | ~neighboured[:, None]) & ~erratic
    kept &= (kept.sum(1) > arrivals.unknowns)[:, None]
    return replace(arrivals, values=np.where(kept, values, np.nan))


def _nearby_sums(counts: np.ndarray) -> np.ndarray:
    running = np.cumsum(np.pad(counts, ((_STEADY_REACH + 1, _STEADY_REACH), (0, 0))), axis=0)
    return running[2 * _STEADY_REACH + 1 :] - running[: len(counts)]
