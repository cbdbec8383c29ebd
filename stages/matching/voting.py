"""Finding one frame's arrivals from its peaks, by voting.

For microphone j, each peak of its pair with a microphone that already has an arrival casts a vote for j's arrival. Two
votes coincide only where the peaks agree round a triple of microphones, so the densest cluster is the arrival. No
channel is a reference.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..core import WORKERS, helper, in_threads, kernel
from ..range_differences import Peaks, pair_numbers

# Peaks no higher than this are common in pure noise, and carry almost no weight.
_NOISE_SIGMAS = 2.0
# The resolution of the histogram of votes.
_BINS_PER_TOLERANCE = 2
# The direct sound comes first, though an echo may be stronger. It needs this share of the densest cluster's weight.
_FIRST_SHARE = 0.65
# A band-limited peak rings this far ahead of itself, so an earlier arrival must lead by more.
RINGING_METRES = 0.08


@dataclass(frozen=True)
class Ballots:
    """The outcome of the voting. Each field is (frames, microphones).

    arrivals: the winning arrivals in metres, up to one offset for each frame.
    votes: how many peaks agree with each.
    weights: the summed weight of those peaks.
    """

    arrivals: np.ndarray
    votes: np.ndarray
    weights: np.ndarray


def vote(
    peaks: Peaks, tolerance: float, *, seeds: int = 0, guesses: np.ndarray | None = None, reach: float = 0
) -> Ballots:
    """Vote for every frame's arrivals, starting either from `seeds` or from `guesses`.

    tolerance: the metres within which votes agree.
    seeds: grow a vector of arrivals from each of so many of the strongest peaks, and keep the best.
    guesses: (frames, microphones) arrivals in metres to start from. Only votes within `reach` metres of them count.
    """
    frames, count = len(peaks.times), len(peaks.inverted)
    pairs = pair_numbers(count)
    weights = np.where(peaks.strengths > 0, np.maximum(peaks.strengths - np.float32(_NOISE_SIGMAS), np.float32(0.1)), 0)
    # Seeds that the best vector so far explains are passed over, so more are listed than will be tried.
    strongest = np.argsort(-weights[:, :, 0], axis=1)[:, : 8 * seeds]
    seed_pairs = np.transpose(np.triu_indices(count, 1))[strongest]
    # Microphones join in the order of how clearly they hear the frame.
    orders = np.argsort(-(weights[:, :, 0][:, pairs] * (1 - np.eye(count, dtype=np.float32))).sum(2), axis=1)
    span = 2 * peaks.window if guesses is None else reach
    results = np.zeros((frames, 3, count))
    results[:, 0] = np.nan if guesses is None else guesses

    def vote_batch(batch: slice) -> None:
        differences = np.ascontiguousarray(peaks.differences[batch])
        inputs = differences, np.ascontiguousarray(weights[batch]), seed_pairs[batch].copy(), orders[batch].copy()
        state = np.zeros((4, count))
        votes = np.zeros((3, count * weights.shape[2]))
        histogram = np.zeros(2 * int(span / tolerance * _BINS_PER_TOLERANCE) + 8)
        _vote_frames(*inputs, pairs, seeds, float(tolerance), float(span), results[batch], state, votes, histogram)

    size = frames // (2 * WORKERS) + 1
    in_threads(vote_batch, [slice(first, first + size) for first in range(0, frames, size)])
    return Ballots(arrivals=results[:, 0], votes=results[:, 1], weights=results[:, 2])


@kernel
def _vote_frames(
    differences: np.ndarray,
    weights: np.ndarray,
    seed_pairs: np.ndarray,
    orders: np.ndarray,
    pairs: np.ndarray,
    seeds: int,
    tolerance: float,
    span: float,
    results: np.ndarray,
    state: np.ndarray,
    votes: np.ndarray,
    histogram: np.ndarray,
) -> None:
    """Fill `results` (frames, 3, microphones) with the fields of `Ballots`. Its arrivals hold any guesses on entry.

    seed_pairs: (frames, candidates, 2) the microphones of the pairs with the strongest peaks.
    state, votes, histogram: scratch space for `_update_arrivals`.
    """
    count = len(pairs)
    for frame in range(len(results)):
        best = results[frame]
        best_score = 0.0
        tried = 0
        # The last attempt refines the winner; without seeds it is the only one, and starts from the guess.
        for attempt in range(seed_pairs.shape[1] + 1):
            last = attempt == seed_pairs.shape[1]
            for j in range(count):
                state[0, j] = best[0, j] if last else math.nan
                state[3, j] = 0.0 if seeds else best[0, j]
            if not last:
                a, b = seed_pairs[frame, attempt, 0], seed_pairs[frame, attempt, 1]
                difference = differences[frame, pairs[a, b], 0]
                if tried == seeds or abs(best[0, a] - best[0, b] - difference) < tolerance:
                    continue
                tried += 1
                state[0, a], state[0, b] = difference / 2, -difference / 2
            score = 0.0
            prefer_first = last and seeds > 0
            for iteration in range(3 if last else 2):
                # A guess is rougher than the peaks, so its first iteration is more tolerant.
                slack = 2.0 if iteration == 0 and not seeds else 1.0
                score = _update_arrivals(
                    differences[frame],
                    weights[frame],
                    pairs,
                    orders[frame],
                    slack * tolerance,
                    span,
                    prefer_first,
                    state,
                    votes,
                    histogram,
                )
            if last or score > best_score:
                best_score = score
                for row in range(3):
                    for j in range(count):
                        best[row, j] = state[row, j]


@helper
def _update_arrivals(
    differences: np.ndarray,
    weights: np.ndarray,
    pairs: np.ndarray,
    order: np.ndarray,
    tolerance: float,
    span: float,
    prefer_first: bool,
    state: np.ndarray,
    votes: np.ndarray,
    histogram: np.ndarray,
) -> float:
    """Vote for each microphone's arrival in turn, given the others', and return the total weight of the winning votes.

    differences, weights: (pairs, peaks) of one frame.
    span: only votes within so many metres of a microphone's origin count.
    prefer_first: whether an earlier cluster of votes may beat a somewhat denser one.
    state: (4, microphones) the fields of `Ballots`, which are updated, and then the origins.
    votes: (3, most votes) scratch space.
    histogram: scratch space, which is zero on entry and on return.
    """
    arrivals, origins = state[0], state[3]
    vote_values, vote_weights, vote_bins = votes[0], votes[1], votes[2]
    bins_per_metre = _BINS_PER_TOLERANCE / tolerance
    total = 0.0
    for j in order:
        # Collect the votes for microphone j, relative to its origin.
        cast = 0
        for other in range(len(order)):
            if other == j or math.isnan(arrivals[other]):
                continue
            pair = pairs[j, other]
            sign = 1.0 if j < other else -1.0
            for k in range(weights.shape[1]):
                value = arrivals[other] + sign * differences[pair, k] - origins[j]
                if weights[pair, k] > 0 and abs(value) < span:
                    at = min(int((value + span) * bins_per_metre), len(histogram) - 5) + 2
                    vote_values[cast], vote_weights[cast], vote_bins[cast] = value, weights[pair, k], at
                    histogram[at] += weights[pair, k]
                    cast += 1

        # Take the vote at which the smoothed histogram is highest. Its own weight breaks ties.
        centre, densest = 0.0, 0.0
        for v in range(cast):
            at = int(vote_bins[v])
            near, far = histogram[at - 1] + histogram[at + 1], histogram[at - 2] + histogram[at + 2]
            density = histogram[at] + 0.9 * near + 0.4 * far + 0.01 * vote_weights[v]
            if density > densest:
                centre, densest = vote_values[v], density
        for v in range(cast):
            histogram[int(vote_bins[v])] = 0.0

        if prefer_first:
            latest = centre - RINGING_METRES
            for v in range(cast):
                if vote_values[v] < min(latest, centre):
                    agreeing, weight = 0, 0.0
                    for u in range(cast):
                        if abs(vote_values[u] - vote_values[v]) < tolerance:
                            agreeing += 1
                            weight += vote_weights[u]
                    if agreeing >= 3 and weight > _FIRST_SHARE * densest:
                        centre = vote_values[v]

        # Refine the centre by two steps of mean shift.
        agreeing, weight = 0, 0.0
        for _ in range(2):
            agreeing, weight = 0, 0.0
            moment, mass = 0.0, 1e-30
            for v in range(cast):
                offset = (vote_values[v] - centre) / tolerance
                if abs(offset) < 1:
                    share = vote_weights[v] * (1 - offset * offset)
                    agreeing += 1
                    weight += share
                    moment += share * share * offset
                    mass += share * share
            centre += tolerance * moment / mass
        if cast:
            arrivals[j] = origins[j] + centre
        state[1, j], state[2, j] = agreeing, weight
        total += weight
    return total
