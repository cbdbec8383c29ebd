"""Matching each frame on its own: voting for its arrivals, and rejecting those that chance could have produced."""

import math
from dataclasses import replace

import numpy as np

from ..core import Arrivals, evenly, row_medians
from ..range_differences import Peaks
from ..signal_processing import SHORTEST_FRAME_SECONDS
from .options import MatchingOptions
from .voting import Ballots, vote

# An event has four unknowns, so a frame needs this many arrivals to say anything about the microphones.
_FEWEST_ARRIVALS = 5
# The agreement that chance reaches is measured on this many frames.
_CHANCE_FRAMES = 60
# An arrival whose votes weigh less than this on average, and under half of what is typical of its frame, is noise.
_NOISE_WEIGHT = 1.5


def match_frames(peaks: Peaks, options: MatchingOptions) -> Arrivals:
    """Find each frame's arrivals, without regard to the other frames."""
    tolerance = tolerance_for(peaks, options)
    needed = votes_needed(peaks, tolerance)
    ballots = vote(peaks, tolerance, seeds=options.seeds)
    # A channel that hears only noise correlates alike with all the others, so its peaks agree round every triple.
    # Only their height gives it away.
    heights = np.where(ballots.votes >= needed, ballots.weights / np.maximum(ballots.votes, 1), np.nan)
    ballots.votes[heights < np.minimum(_NOISE_WEIGHT, 0.5 * row_medians(heights))[:, None]] = 0
    ballots.votes[_count_cycles(ballots, needed) <= _cycles_by_chance(peaks, tolerance, options.seeds, needed)] = 0
    return accept_arrivals(ballots, peaks, needed)


def tolerance_for(peaks: Peaks, options: MatchingOptions) -> float:
    """Return the metres within which peaks agree. It grows with the frames, whose peaks a moving source smears."""
    return options.tolerance * max(peaks.taper / SHORTEST_FRAME_SECONDS, 1) ** 0.5


def votes_needed(peaks: Peaks, tolerance: float) -> int:
    """Return how many pairs must agree on an arrival, for chance to bring as many together only seldom."""
    others = len(peaks.inverted) - 1
    per_pair = peaks.strengths.shape[2]
    chance = min(per_pair * tolerance / peaks.window, 0.5)
    most = max(3, 2 * others // 3)
    for votes in range(3, most):
        expected_by_chance = others * per_pair * math.comb(others - 1, votes - 1) * chance ** (votes - 1)
        if expected_by_chance < 0.5:
            return votes
    return most


def accept_arrivals(ballots: Ballots, peaks: Peaks, needed: int) -> Arrivals:
    """Accept the arrivals that have the `needed` votes, in the frames that have enough such arrivals."""
    accepted = ballots.votes >= needed
    accepted &= (accepted.sum(1) >= _FEWEST_ARRIVALS)[:, None]
    quality = (ballots.weights * accepted).sum(1) / (accepted.shape[1] * (accepted.shape[1] - 1))
    return Arrivals(np.where(accepted, ballots.arrivals, np.nan), "tdoa", peaks.times, quality)


def _count_cycles(ballots: Ballots, needed: int) -> np.ndarray:
    """Count each frame's agreeing pairs beyond a spanning tree, which any choice of peaks could satisfy."""
    accepted = ballots.votes >= needed
    return (ballots.votes * accepted).sum(1) / 2 - np.maximum(accepted.sum(1) - 1, 0)


def _cycles_by_chance(peaks: Peaks, tolerance: float, seeds: int, needed: int) -> float:
    """Estimate the cycles that voting reaches by chance, by giving each frame's peaks to the wrong pairs."""
    sample = peaks.only(evenly(len(peaks.times), _CHANCE_FRAMES))
    frames, pairs = sample.strengths.shape[:2]
    # The permutation is fixed: this stage takes no random generator, and any permutation will do.
    order = np.argsort(np.sin(1e4 * np.arange(frames * pairs)).reshape(frames, pairs, 1), axis=1)
    shuffled = replace(
        sample,
        differences=-np.take_along_axis(sample.differences, order, 1),
        strengths=np.take_along_axis(sample.strengths, order, 1),
    )
    cycles = _count_cycles(vote(shuffled, tolerance, seeds=seeds), needed)
    possible = pairs - len(peaks.inverted) + 1
    return min(float(np.quantile(cycles, 0.95)) if frames else 0.0, 0.6 * possible)
