"""Finding a played sound in a recording, however often and whenever it was started."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..core import evenly
from .audio import BLOCK_SECONDS, Track, TrackReader
from .level_lags import LEVEL_STEP, SIGNIFICANT, lag_scores, level_changes

# A repeat fits at least this well: beside the best one, and in standard deviations.
_REPEAT_SHARE, _FAINTEST = 0.15, 4.5
_SEARCHED_TRACKS = 3
# Seconds: runs may overlap by the error of their starts, and a cable's signal is late by no more than the second.
_SLACK, _LONGEST_LATENCY = 0.1, 2.0


def playback_starts(played: Track, tracks: Sequence[Track], *, cabled: bool) -> np.ndarray:
    """The rising times on the common clock at which the sound began, to some milliseconds; none if it is not there."""
    pattern, first = level_changes(played), min(track.start for track in tracks)
    steps = round((max(track.end for track in tracks) - first) / LEVEL_STEP)
    if not pattern.any():
        return np.zeros(0)
    recorded = np.zeros((len(pattern), steps + 1), np.float32)
    for k in evenly(len(tracks), _SEARCHED_TRACKS):
        changes, at = level_changes(tracks[k]), round((tracks[k].start - first) / LEVEL_STEP)
        recorded[:, at : at + changes.shape[1]] += changes[:, : steps + 1 - at]
    guess, reach = (steps - pattern.shape[1]) // 2, (steps + pattern.shape[1]) // 2
    if cabled:
        guess, reach = round((played.start - first) / LEVEL_STEP), round(_LONGEST_LATENCY / LEVEL_STEP)
    scores = lag_scores(pattern, recorded, slice(0, pattern.shape[1]), guess, reach)
    # Silence at the file's ends may overlap the next run.
    sounding = np.flatnonzero(np.abs(pattern).sum(0) > 0.05 * np.abs(pattern).sum(0).max())
    apart = max(int(np.ptp(sounding)) - round(_SLACK / LEVEL_STEP), 4)
    limit, found, strengths = max(_FAINTEST, _REPEAT_SHARE * scores.max()), list[int](), list[float]()
    while scores.max() > limit and not (cabled and found):
        found.append(int(scores.argmax()))
        strengths.append(scores.max())
        scores[max(found[-1] - apart, 0) : found[-1] + apart] = 0
    # A short sound never stands out far, but its repeats bear each other out.
    if np.sum(np.array(strengths) - _FAINTEST) < SIGNIFICANT - _FAINTEST:
        return np.zeros(0)
    return first + (np.sort(found) + guess - reach) * LEVEL_STEP


def as_played(played: Track, starts: np.ndarray, rate: int) -> Track:
    """One track on the common clock, with the sound at each of `starts` until the next."""
    edges = np.rint(np.append(starts, starts[-1] + played.samples / played.rate) * rate).astype(int)

    def read() -> Iterator[np.ndarray]:
        for length in np.diff(edges):
            reader = TrackReader(replace(played, start=0.0), rate, 0.0)
            for at in range(0, length, BLOCK_SECONDS * rate):
                yield reader.take(min(BLOCK_SECONDS * rate, length - at)).mean(0)[:, None]

    return Track(played.name, ("played",), rate, int(edges[-1] - edges[0]), read, edges[0] / rate)
