"""Coarse alignment of recorders that share no clock, from the rise and fall of their band levels.

It is good to some milliseconds. What remains is estimated with the geometry, as each device's delay and drift.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..core import running_maxima
from .audio import Track
from .level_lags import LEVEL_STEP, SIGNIFICANT, lag_scores, level_changes
from .options import ClocksOptions

_SEARCH_SECONDS, _PIECE_SECONDS = 120.0, 15.0
_LONGEST_GAP_SECONDS = 10.0
# Steps between peaks that are different lags, and not one blurred by travel times.
_APART = 12
# Drift that adds up to less than this is lost among the changing travel times.
_VISIBLE_DRIFT_SECONDS = 0.015


@dataclass(frozen=True)
class Alignment:
    """tracks: with `start` and `stretch` on the first sounding track's clock. strangers: with no common sound."""

    tracks: list[Track]
    strangers: list[str]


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
        if all(strength > SIGNIFICANT for _, strength in links[hub].values()):
            break
    hub = max(links, key=lambda k: sum(strength > SIGNIFICANT for _, strength in links[k].values()))
    lags = links[hub]
    aligned = list(tracks)
    for k, (lag, strength) in lags.items():
        if strength > SIGNIFICANT:
            at_zero, slope = _line(features[hub], features[k], lag, options.max_ppm)
            aligned[k] = replace(tracks[k], start=-at_zero * LEVEL_STEP / (1 + slope), stretch=1 / (1 + slope))
    first = aligned[live[0]]
    for k in live:
        start, stretch = (aligned[k].start - first.start) / first.stretch, aligned[k].stretch / first.stretch
        aligned[k] = replace(aligned[k], start=start, stretch=stretch)
    return Alignment(aligned, [tracks[k].name for k, (_, strength) in lags.items() if strength <= SIGNIFICANT])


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
        (start + length / 2, *_lag(hub, other, slice(start, min(start + length, steps)), round(lag), reach))
        for start in starts
    ]
    points = np.array([(time, value) for time, value, strength in found if strength > 0.7 * SIGNIFICANT])
    if len(points) < 4:
        return lag, 0.0
    slopes = [
        (b[1] - a[1]) / (b[0] - a[0])
        for a, b in itertools.combinations(points, 2)
        if b[0] - a[0] > np.ptp(points[:, 0]) / 3
    ]
    slope = float(np.clip(np.median(slopes), -max_ppm * 1e-6, max_ppm * 1e-6))
    return float(np.median(points[:, 1] - slope * points[:, 0])), slope


def _lag(
    hub: np.ndarray, other: np.ndarray, piece: slice, guess: int, reach: int, near: int = 0
) -> tuple[float, float]:
    """How many steps later the piece of `hub` lies in `other`, and the strength of that in standard deviations."""
    scores = lag_scores(hub, other, piece, guess, reach)
    lags, plausible = guess + np.arange(len(scores)) - reach, scores > 0.5 * scores.max()
    if (close := plausible & (np.abs(lags - guess) < near)).any():
        plausible = close
    best = int(np.argmax(scores * plausible))
    peaks = np.flatnonzero(plausible & (scores >= running_maxima(scores, _APART)))
    if len(peaks) > 1 and not close.any():
        # A repeating sound fits at every period. Only where it starts, stops or stumbles does one lag fit better.
        bursts = [running_maxima(np.maximum(own.mean(0) - 0.3 * own.mean(0).max(), 0), 4) > 0 for own in (hub, other)]
        strays = np.array([_unmatched(bursts[0], bursts[1], lag) for lag in lags[peaks]])
        fewest = peaks[strays == strays.min()]
        best = int(fewest[scores[fewest].argmax()])
    return float(lags[best]), float(scores[best])


def _unmatched(first: np.ndarray, second: np.ndarray, lag: int) -> int:
    """How many bursts of either have no partner, while both ran, if the second is this many steps later."""
    first, second = first[max(-lag, 0) :], second[max(lag, 0) :]
    first, second = first[: len(second)], second[: len(first)]
    lone = [own & (running_maxima(other.astype(float), 6) == 0) for own, other in ((first, second), (second, first))]
    return int(sum(np.count_nonzero(np.diff(own[10:-10].astype(int)) > 0) for own in lone))


def lag_change(reference: Track, track: Track, time: float, options: ClocksOptions) -> float | None:
    """By how many seconds sound comes later in `track` after `time` on the common clock than before; None if unsure."""
    hub, other = level_changes(reference), level_changes(track)
    cut, guess = round((time - reference.start) / LEVEL_STEP), round((reference.start - track.start) / LEVEL_STEP)
    if not 0 < cut < hub.shape[1]:
        return None
    reach = round(min(options.max_offset_seconds, _LONGEST_GAP_SECONDS) / LEVEL_STEP)
    (before, first), (after, second) = (
        _lag(hub, other, side, guess, reach) for side in (slice(0, cut), slice(cut, hub.shape[1]))
    )
    return (after - before) * LEVEL_STEP if min(first, second) > SIGNIFICANT else None
