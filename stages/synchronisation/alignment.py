"""Coarse alignment of recorders that share no clock, from the rise and fall of their band levels.

It is good to some milliseconds. What remains is estimated with the geometry, as each device's delay and drift.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..core import running_maxima
from ..signal_processing import LEVEL_STEP, SIGNIFICANT, Track, lag_scores, level_changes
from .options import ClocksOptions

_SEARCH_SECONDS, _PIECE_SECONDS = 120.0, 15.0
_LONGEST_GAP_SECONDS = 10.0
# Steps between peaks that are different lags, and not one blurred by travel times.
_APART = 12
# Drift that adds up to less than this is lost among the changing travel times.
_VISIBLE_DRIFT_SECONDS = 0.015


@dataclass(frozen=True)
class Alignment:
    """tracks: with `start` and `stretch` on the first sounding track's clock. strangers: with no common sound.

    ambiguous: those that fit as well at another start, since the sound repeats throughout.
    """

    tracks: list[Track]
    strangers: list[str]
    ambiguous: Sequence[str] = ()


class _Lag(NamedTuple):
    """strength: in standard deviations. ambiguous: whether a whole period more or less fits as well."""

    steps: float
    strength: float
    ambiguous: bool = False


def align_tracks(tracks: Sequence[Track], options: ClocksOptions, *, presumed_within: float = 0.0) -> Alignment:
    """A lag within `presumed_within` seconds is believed if at all plausible, since a repeating sound fits many."""
    features = [level_changes(track) for track in tracks]
    live = [k for k, feature in enumerate(features) if feature.any()]
    if len(live) < 2:
        return Alignment(list(tracks), [])
    reach, near = (round(seconds / LEVEL_STEP) for seconds in (options.max_offset_seconds, presumed_within))
    # The track that the others agree with best is the hub; any one of them may be the odd one out.
    links = {}
    for hub in live[:3]:
        piece = _liveliest(features[hub], round(_SEARCH_SECONDS / LEVEL_STEP))
        links[hub] = {k: _lag(features[hub], features[k], piece, 0, reach, near) for k in live if k != hub}
        if all(lag.strength > SIGNIFICANT for lag in links[hub].values()):
            break
    hub = max(links, key=lambda k: sum(lag.strength > SIGNIFICANT for lag in links[k].values()))
    lags = links[hub]
    aligned = list(tracks)
    for k, lag in lags.items():
        if lag.strength > SIGNIFICANT:
            at_zero, slope = _line(features[hub], features[k], lag.steps, options.max_ppm)
            aligned[k] = replace(tracks[k], start=-at_zero * LEVEL_STEP / (1 + slope), stretch=1 / (1 + slope))
    first = aligned[live[0]]
    for k in live:
        start, stretch = (aligned[k].start - first.start) / first.stretch, aligned[k].stretch / first.stretch
        aligned[k] = replace(aligned[k], start=start, stretch=stretch)
    strangers = [tracks[k].name for k, lag in lags.items() if lag.strength <= SIGNIFICANT]
    return Alignment(aligned, strangers, [tracks[k].name for k, lag in lags.items() if lag.ambiguous])


def _liveliest(features: np.ndarray, length: int) -> slice:
    if features.shape[1] <= length:
        return slice(0, features.shape[1])
    activity = np.cumsum(features.sum(0, dtype=float) ** 2)
    start = int((activity[length:] - activity[:-length]).argmax())
    return slice(start, start + length)


def _line(hub: np.ndarray, other: np.ndarray, lag: float, max_ppm: float) -> tuple[float, float]:
    """The lag at step 0, and its slope: a Theil-Sen line through the lags of short pieces."""
    steps, length = hub.shape[1], round(_PIECE_SECONDS / LEVEL_STEP)
    if steps * LEVEL_STEP * max_ppm * 1e-6 < _VISIBLE_DRIFT_SECONDS:
        return lag, 0.0
    reach = int(steps * max_ppm * 1e-6) + 60
    starts = np.unique(np.linspace(0, max(steps - length, 0), min(steps // length + 1, 80)).astype(int))
    found = [
        (start + length / 2, _lag(hub, other, slice(start, min(start + length, steps)), round(lag), reach))
        for start in starts
    ]
    points = np.array([(time, piece.steps) for time, piece in found if piece.strength > 0.7 * SIGNIFICANT])
    if len(points) < 4:
        return lag, 0.0
    slopes = [
        (b[1] - a[1]) / (b[0] - a[0])
        for a, b in itertools.combinations(points, 2)
        if b[0] - a[0] > np.ptp(points[:, 0]) / 3
    ]
    slope = float(np.clip(np.median(slopes), -max_ppm * 1e-6, max_ppm * 1e-6))
    return float(np.median(points[:, 1] - slope * points[:, 0])), slope


def _lag(hub: np.ndarray, other: np.ndarray, piece: slice, guess: int, reach: int, near: int = 0) -> _Lag:
    """How many steps later the piece of `hub` lies in `other`."""
    scores = lag_scores(hub, other, piece, guess, reach)
    lags, top = guess + np.arange(len(scores)) - reach, float(scores.max())
    if (close := (scores > 0.5 * top) & (np.abs(lags - guess) < near)).any():
        return _Lag(float(lags[np.argmax(scores * close)]), float((scores * close).max()))
    peaks = np.flatnonzero((scores > 0.25 * top) & (scores >= running_maxima(scores, _APART)))
    if top < 0.8 * SIGNIFICANT or np.count_nonzero(scores[peaks] > 0.7 * top) < 4:
        return _Lag(float(lags[scores.argmax()]), top)
    # A repeating sound fits at every period. Only where it starts, stops or stumbles does one lag fit better.
    first, second = _bursts(hub), _bursts(other)
    paired, unpaired = np.transpose(
        [_pairings(first, second - lag, max(-lag, 0), min(hub.shape[1], other.shape[1] - lag)) for lag in lags[peaks]]
    )
    merits = paired - 2 * unpaired
    best = int(np.argmax(merits + 0.01 * scores[peaks]))
    rivals = (unpaired <= unpaired[best]) & (scores[peaks] > 0.7 * scores[peaks[best]])
    # So many peaks raise what passes for chance, which bursts that pair off do not depend on.
    strength = max(top, 2 * SIGNIFICANT * (merits[best] > 0.5 * min(len(first), len(second)) > 4))
    return _Lag(float(lags[peaks[best]]), strength, bool(rivals.sum() > 1))


def _bursts(features: np.ndarray) -> np.ndarray:
    """The steps at which the level rises most."""
    rises = np.convolve(features.mean(0), np.ones(7), "same")
    return np.flatnonzero((rises >= running_maxima(rises, 2 * _APART)) & (rises > 0.45 * np.quantile(rises, 0.99)))


def _pairings(first: np.ndarray, second: np.ndarray, start: int, end: int) -> tuple[int, int]:
    """How many bursts pair off between these steps, and how many do not."""
    near = np.abs(first[:, None] - second) < _APART
    inside = [(bursts > start + 2 * _APART) & (bursts < end - 2 * _APART) for bursts in (first, second)]
    return int(near.any(1)[inside[0]].sum()), int((~near.any(1)[inside[0]]).sum() + (~near.any(0)[inside[1]]).sum())


def lag_change(reference: Track, track: Track, time: float, options: ClocksOptions) -> float | None:
    """By how many seconds sound comes later in `track` after `time` on the common clock than before; None if unsure."""
    hub, other = level_changes(reference), level_changes(track)
    cut, guess = round((time - reference.start) / LEVEL_STEP), round((reference.start - track.start) / LEVEL_STEP)
    if not 0 < cut < hub.shape[1]:
        return None
    reach = round(min(options.max_offset_seconds, _LONGEST_GAP_SECONDS) / LEVEL_STEP)
    before, after = (_lag(hub, other, side, guess, reach) for side in (slice(0, cut), slice(cut, hub.shape[1])))
    return (after.steps - before.steps) * LEVEL_STEP if min(before.strength, after.strength) > SIGNIFICANT else None
