"""Change points of the player's clock: all ranges step by the same amount, which no walker can make them do."""

from dataclasses import replace

import numpy as np

from ..core import evenly
from ..range_differences import Peaks
from .direct_paths import peak_nats

# So many of each microphone's strongest peaks vote. Echoes step with the direct sound, so they may vote too.
_VOTING_PEAKS = 6
# At most this many microphones vote.
_VOTING_MICROPHONES = 12
# A step must show at this many.
_FEWEST_MICROPHONES = 3
# Frames that are farther apart than this are not compared.
_LONGEST_GAP_SECONDS = 0.45
# Over such a gap, a walker's range can be predicted to within this.
_RANGE_TOLERANCE_METRES = 0.05
# And its speed changes by less than this.
_SPEED_TOLERANCE_METRES_PER_SECOND = 1.0
# A peak needs this share of the highest. The frames round a step keep less than that of the range on its other side.
_STRONG_SHARE = 0.45
# What a chance peak scores.
_CHANCE_NATS = 4.0
# By how much a step must beat no step.
_DECISIVE_NATS = 12.0


def split_runs_at_steps(peaks: Peaks) -> Peaks:
    """Begin a new run of playback wherever all ranges step together. The peaks must have speeds."""
    assert peaks.speeds is not None and peaks.runs is not None
    voters = np.s_[:, evenly(peaks.speeds.shape[1], _VOTING_MICROPHONES), :_VOTING_PEAKS]
    ranges, speeds, strengths = peaks.differences[voters], peaks.speeds[voters], peaks.strengths[voters]
    nats = peak_nats(strengths) - _CHANCE_NATS
    nats *= strengths > _STRONG_SHARE * strengths[..., :1]

    # The frame that holds a step has both ranges, so each peak of the frame before is paired with each of the frame
    # after. That gives arrays of (frames - 2, microphones, peaks, peaks).
    before, after = np.s_[:-2, :, :, None], np.s_[2:, :, None]
    gaps = peaks.times[2:] - peaks.times[:-2]
    jumps = ranges[after] - ranges[before] - gaps[:, None, None, None] * (speeds[after] + speeds[before]) / 2
    same_speed = np.abs(speeds[after] - speeds[before]) < _SPEED_TOLERANCE_METRES_PER_SECOND
    votes = np.minimum(nats[after], nats[before]).clip(0) * same_speed
    votes *= ((gaps < _LONGEST_GAP_SECONDS) & (peaks.runs[2:] == peaks.runs[:-2]))[:, None, None, None]
    evidence = np.array([_step_evidence(frame_jumps, frame_votes) for frame_jumps, frame_votes in zip(jumps, votes)])

    # Neighbouring detections are one step.
    starts = np.diff(peaks.runs, prepend=0) > 0
    detections = np.flatnonzero(evidence > _DECISIVE_NATS)
    for cluster in np.split(detections, np.flatnonzero(np.diff(detections) > 2) + 1):
        if len(cluster):
            starts[int(np.average(cluster, weights=evidence[cluster])) + 2] = True
    return replace(peaks, runs=np.cumsum(starts))


def _step_evidence(jumps: np.ndarray, votes: np.ndarray) -> float:
    """Return the nats for the best common step, less twice those for no step.

    jumps, votes: (microphones, peaks, peaks) the unexplained changes of range in metres, and the nats for each.
    """
    jumps, votes = jumps.reshape(len(jumps), -1), votes.reshape(len(votes), -1)
    # The candidates are no step, and then each microphone's three best jumps.
    steps = np.append(0, np.take_along_axis(jumps, np.argsort(-votes, axis=1)[:, :3], 1))
    support = (votes * (np.abs(jumps - steps[:, None, None]) < _RANGE_TOLERANCE_METRES)).max(2)
    large = np.abs(steps) > 2 * _RANGE_TOLERANCE_METRES
    shared = np.count_nonzero(support, axis=1) >= _FEWEST_MICROPHONES
    return float((support.sum(1) * (large & shared)).max() - 2 * support[0].sum())
