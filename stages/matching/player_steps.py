"""Change points of the player's clock: all ranges step by the same amount, which no walker can make them do."""

from dataclasses import replace

import numpy as np

from ..core import evenly
from ..range_differences import Peaks
from .direct_paths import peak_nats

# The strongest peaks of so many microphones vote. Echoes step with the direct sound, so they may too.
_PEAKS, _MICROPHONES, _FEWEST = 6, 12, 3
# Over so many seconds a walker's range is foreseen to so many metres, and its speed to so many a second.
_LONGEST_GAP, _RANGE, _SPEED = 0.45, 0.05, 1.0
# Of the highest peak. A step leaves the range on its other side less than this, in the frames that it best divides.
_STRONG = 0.45
# Nats: what a chance peak has, and by how much a step must beat none.
_CHANCE, _DECISIVE = 4.0, 12.0


def with_player_steps(peaks: Peaks) -> Peaks:
    """With a new run after each step."""
    assert peaks.speeds is not None and peaks.runs is not None
    some = np.s_[:, evenly(peaks.speeds.shape[1], _MICROPHONES), :_PEAKS]
    ranges, speeds, nats = peaks.differences[some], peaks.speeds[some], peak_nats(peaks.strengths[some]) - _CHANCE
    nats *= peaks.strengths[some] > _STRONG * peaks.strengths[some][..., :1]
    # The frame that holds a step has both ranges, so its neighbours are compared.
    before, after, gaps = np.s_[:-2, :, :, None], np.s_[2:, :, None], peaks.times[2:] - peaks.times[:-2]
    jumps = ranges[after] - ranges[before] - gaps[:, None, None, None] * (speeds[after] + speeds[before]) / 2
    votes = np.minimum(nats[after], nats[before]).clip(0) * (np.abs(speeds[after] - speeds[before]) < _SPEED)
    votes *= ((gaps < _LONGEST_GAP) & (peaks.runs[2:] == peaks.runs[:-2]))[:, None, None, None]
    leads = np.array([_lead(*pair) for pair in zip(jumps, votes)])
    starts = np.diff(peaks.runs, prepend=0) > 0
    for near in np.split(found := np.flatnonzero(leads > _DECISIVE), np.flatnonzero(np.diff(found) > 2) + 1):
        if len(near):
            starts[int(np.average(near, weights=leads[near])) + 2] = True
    return replace(peaks, runs=np.cumsum(starts))


def _lead(jumps: np.ndarray, votes: np.ndarray) -> float:
    """The nats by which the best step beats twice those of none, from votes (microphones, peaks, peaks) for jumps."""
    jumps, votes = jumps.reshape(len(jumps), -1), votes.reshape(len(votes), -1)
    steps = np.append(0, np.take_along_axis(jumps, np.argsort(-votes, axis=1)[:, :3], 1))
    support = (votes * (np.abs(jumps - steps[:, None, None]) < _RANGE)).max(2)
    credible = (np.abs(steps) > 2 * _RANGE) & (np.count_nonzero(support, axis=1) >= _FEWEST)
    return float((support.sum(1) * credible).max() - 2 * support[0].sum())
