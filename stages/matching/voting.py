"""One frame's arrival vector from its peaks.

Each placed microphone and each peak of its pair with microphone j cast a vote for j's arrival. Two votes fall
together only where the peaks agree round a triple, so the densest cluster is the arrival. No channel is special.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..core import WORKERS, helper, in_threads, kernel
from ..range_differences import Peaks

# Peaks no higher than this many standard deviations are common in pure noise, and carry almost no weight.
_NOISE_PEAK = 2.0
_BINS_PER_TOLERANCE = 2
# The direct sound comes first, though an echo may be stronger. It needs this share of the strongest arrival's votes,
# and must lead by more metres than a band-limited peak rings ahead of itself.
_FIRST_SHARE, _RINGING = 0.65, 0.08


@dataclass(frozen=True)
class Ballots:
    """All (frames, microphones). arrivals: metres. votes: the pairs that agree. weights: their peaks' summed weight."""

    arrivals: np.ndarray
    votes: np.ndarray
    weights: np.ndarray


def vote(
    peaks: Peaks, tolerance: float, *, seeds: int = 0, guesses: np.ndarray | None = None, reach: float = 0
) -> Ballots:
    """Grow vectors from the strongest `seeds` peaks and keep the best; or stay within `reach` metres of `guesses`."""
    frames, count = len(peaks.times), len(peaks.inverted)
    pairs, (first, second) = np.zeros((count, count), np.int64), np.triu_indices(count, 1)
    pairs[first, second] = pairs[second, first] = np.arange(len(first))
    results = np.zeros((frames, 3, count))
    results[:, 0] = np.nan if guesses is None else guesses
    weights = np.where(peaks.strengths > 0, np.maximum(peaks.strengths - np.float32(_NOISE_PEAK), np.float32(0.1)), 0)
    strongest = np.argsort(-weights[:, :, 0], axis=1)[:, : 8 * seeds]
    starts = np.stack([first[strongest], second[strongest]], axis=2)
    # Microphones join in the order of how clearly they hear the frame.
    orders = np.argsort(-(weights[:, :, 0][:, pairs] * (1 - np.eye(count, dtype=np.float32))).sum(2), axis=1)
    span = 2 * peaks.window if guesses is None else reach

    def work(part: slice) -> None:
        bins = np.zeros(2 * int(span / tolerance * _BINS_PER_TOLERANCE) + 8)
        scratch = np.zeros((4, count)), np.zeros((3, count * weights.shape[2])), bins
        differences, part_weights, seed_pairs, order = (
            np.ascontiguousarray(array[part]) for array in (peaks.differences, weights, starts, orders)
        )
        limits = seeds, float(tolerance), float(span), _FIRST_SHARE
        _vote_frames(differences, part_weights, seed_pairs, order, pairs, *limits, results[part], *scratch)

    size = frames // (2 * WORKERS) + 1
    in_threads(work, [slice(at, at + size) for at in range(0, frames, size)])
    return Ballots(results[:, 0], results[:, 1], results[:, 2])


@helper
def _sweep(
    differences: np.ndarray,
    weights: np.ndarray,
    pairs: np.ndarray,
    order: np.ndarray,
    tolerance: float,
    span: float,
    first_share: float,
    state: np.ndarray,
    ballot: np.ndarray,
    bins: np.ndarray,
) -> float:
    """Re-elect each arrival in turn. The rows of `state` are arrivals, votes, weights and the centres of the spans."""
    total, per_metre = 0.0, _BINS_PER_TOLERANCE / tolerance
    for j in order:
        cast = 0
        for other in range(len(order)):
            if other == j or math.isnan(state[0, other]):
                continue
            pair, sign = pairs[j, other], 1.0 if j < other else -1.0
            for k in range(weights.shape[1]):
                place = state[0, other] + sign * differences[pair, k] - state[3, j]
                if weights[pair, k] > 0 and abs(place) < span:
                    ballot[0, cast], ballot[1, cast] = place, weights[pair, k]
                    bins[min(int((place + span) * per_metre), len(bins) - 5) + 2] += weights[pair, k]
                    cast += 1
        centre, densest = 0.0, 0.0
        for v in range(cast):
            at = min(int((ballot[0, v] + span) * per_metre), len(bins) - 5) + 2
            density = bins[at] + 0.9 * (bins[at - 1] + bins[at + 1]) + 0.4 * (bins[at - 2] + bins[at + 2])
            ballot[2, v] = at
            if density + 0.01 * ballot[1, v] > densest:
                centre, densest = ballot[0, v], density + 0.01 * ballot[1, v]
        latest = centre - _RINGING
        for v in range(cast if first_share < 1 else 0):
            if ballot[0, v] < min(latest, centre):
                agreeing, weight = 0, 0.0
                for u in range(cast):
                    if abs(ballot[0, u] - ballot[0, v]) < tolerance:
                        agreeing, weight = agreeing + 1, weight + ballot[1, u]
                if agreeing >= 3 and weight > first_share * densest:
                    centre = ballot[0, v]
        for v in range(cast):
            bins[int(ballot[2, v])] = 0.0
        votes, weight = 0, 0.0
        for _ in range(2):
            votes, weight, moment, mass = 0, 0.0, 0.0, 1e-30
            for v in range(cast):
                away = (ballot[0, v] - centre) / tolerance
                if abs(away) < 1:
                    share = ballot[1, v] * (1 - away * away)
                    votes, weight = votes + 1, weight + share
                    moment, mass = moment + share * share * away, mass + share * share
            centre += tolerance * moment / mass
        if cast:
            state[0, j] = state[3, j] + centre
        state[1, j], state[2, j] = votes, weight
        total += weight
    return total


@kernel
def _vote_frames(
    differences: np.ndarray,
    weights: np.ndarray,
    starts: np.ndarray,
    orders: np.ndarray,
    pairs: np.ndarray,
    seeds: int,
    tolerance: float,
    span: float,
    first_share: float,
    results: np.ndarray,
    state: np.ndarray,
    ballot: np.ndarray,
    bins: np.ndarray,
) -> None:
    count = len(pairs)
    for f in range(len(results)):
        best, highest, tried = results[f], 0.0, 0
        # The last pass refines the winner; without seeds it is the only one, and starts from the guess.
        for attempt in range(starts.shape[1] + 1):
            last = attempt == starts.shape[1]
            for j in range(count):
                state[0, j] = best[0, j] if last else math.nan
                state[3, j] = 0.0 if seeds else best[0, j]
            if not last:
                a, b = starts[f, attempt, 0], starts[f, attempt, 1]
                lag = differences[f, pairs[a, b], 0]
                if tried == seeds or abs(best[0, a] - best[0, b] - lag) < tolerance:
                    continue
                tried += 1
                state[0, a], state[0, b] = lag / 2, -lag / 2
            score = 0.0
            for sweep in range(3 if last else 2):
                # A guess is rougher than the peaks, so its first sweep is more tolerant.
                slack = 2.0 if sweep == 0 and not seeds else 1.0
                share = first_share if last and seeds else 1.0
                score = _sweep(
                    differences[f], weights[f], pairs, orders[f], slack * tolerance, span, share, state, ballot, bins
                )
            if last or score > highest:
                highest = score
                for row in range(3):
                    for j in range(count):
                        best[row, j] = state[row, j]
