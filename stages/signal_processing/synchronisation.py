"""Coarse alignment of recorders that share no clock, from the rise and fall of their band levels.

It is good to some milliseconds. What remains is estimated with the geometry, as each device's delay and drift.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from ..core import MAD_TO_SIGMA, typical
from .audio import Track, TrackReader
from .options import ClocksOptions

_RATE, _STEP, _BANDS = 8000, 64, 16
_STEP_SECONDS = _STEP / _RATE
_SEARCH_SECONDS, _PIECE_SECONDS = 120.0, 15.0
# The highest of some thousand chance correlations stays well below this many standard deviations.
_SIGNIFICANT = 7.0
# Drift that adds up to less than this is lost among the changing travel times.
_VISIBLE_DRIFT_SECONDS = 0.015


@dataclass(frozen=True)
class Alignment:
    """tracks: with `start` and `stretch` on the first sounding track's clock. strangers: with no common sound."""

    tracks: list[Track]
    strangers: list[str]


def align_tracks(tracks: Sequence[Track], options: ClocksOptions, *, presumed_within: float = 0.0) -> Alignment:
    """A lag within `presumed_within` seconds is believed if at all plausible, since a repeating sound fits many."""
    features = [_features(track) for track in tracks]
    live = [k for k, feature in enumerate(features) if feature.any()]
    if len(live) < 2:
        return Alignment(list(tracks), [])
    reach, near = (round(seconds / _STEP_SECONDS) for seconds in (options.max_offset_seconds, presumed_within))
    # The track that the others agree with best is the hub; any one of them may be the odd one out.
    links = {}
    for hub in live[:3]:
        piece = _liveliest(features[hub], round(_SEARCH_SECONDS / _STEP_SECONDS))
        links[hub] = {k: _lag(features[hub], features[k], piece, 0, reach, near) for k in live if k != hub}
        if all(strength > _SIGNIFICANT for _, strength in links[hub].values()):
            break
    hub = max(links, key=lambda k: sum(strength > _SIGNIFICANT for _, strength in links[k].values()))
    lags = links[hub]
    aligned = list(tracks)
    for k, (lag, strength) in lags.items():
        if strength > _SIGNIFICANT:
            at_zero, slope = _line(features[hub], features[k], lag, options.max_ppm)
            aligned[k] = replace(tracks[k], start=-at_zero * _STEP_SECONDS / (1 + slope), stretch=1 / (1 + slope))
    first = aligned[live[0]]
    for k in live:
        start, stretch = (aligned[k].start - first.start) / first.stretch, aligned[k].stretch / first.stretch
        aligned[k] = replace(aligned[k], start=start, stretch=stretch)
    return Alignment(aligned, [tracks[k].name for k, (_, strength) in lags.items() if strength <= _SIGNIFICANT])


def _features(track: Track) -> np.ndarray:
    """(bands, steps): how each band's level changes, with slow trends and the channels' gains taken out."""
    reader, size, block = TrackReader(replace(track, start=0.0, stretch=1.0), _RATE, 0.0), 2 * _STEP, 1000
    steps, window = int(track.samples / track.rate / _STEP_SECONDS), np.hanning(size).astype(np.float32)
    levels, tail = np.zeros((_BANDS, steps + block), np.float32), reader.take(_STEP)
    for at in range(0, steps, block):
        audio = np.concatenate([tail, reader.take(block * _STEP)], axis=1)
        frames, tail = np.lib.stride_tricks.sliding_window_view(audio, size, axis=1)[:, ::_STEP], audio[:, -_STEP:]
        powers = (np.abs(fft.rfft(frames * window)[..., 1:]) ** 2).sum(0)
        levels[:, at : at + block] = powers.reshape(block, _BANDS, -1).sum(2).T
    if steps < 8:
        return levels[:, :0]
    levels = np.log(levels[:, :steps] + 1e-5 * levels.mean(1, keepdims=True) + 1e-30)
    return np.clip(levels[:, 2:] - levels[:, :-2], -3, 3)


def _liveliest(features: np.ndarray, length: int) -> slice:
    if features.shape[1] <= length:
        return slice(0, features.shape[1])
    activity = np.cumsum(features.sum(0, dtype=float) ** 2)
    start = int((activity[length:] - activity[:-length]).argmax())
    return slice(start, start + length)


def _lag(
    hub: np.ndarray, other: np.ndarray, piece: slice, guess: int, reach: int, near: int = 0
) -> tuple[float, float]:
    """How many steps later the piece of `hub` lies in `other`, and the strength of that in standard deviations."""
    wanted = np.arange(piece.start + guess - reach, piece.stop + guess + reach)
    inside = (wanted >= 0) & (wanted < other.shape[1])
    around, size = other[:, np.clip(wanted, 0, other.shape[1] - 1)] * inside, fft.next_fast_len(len(wanted), real=True)
    cross = (fft.rfft(around, size) * fft.rfft(hub[:, piece], size).conj()).sum(0)
    # Whitened, so that a beat or a syllable rate does not raise many peaks.
    width = max(len(cross) // 100, 1)
    cross /= np.convolve(np.abs(cross), np.ones(width) / width, "same") + 1e-30
    scores = fft.irfft(cross, size)[: 2 * reach + 1]
    # Chance correlations grow with the overlap, which shrinks towards the ends.
    covered = np.concatenate([[0], np.cumsum(inside)])
    overlap = (covered[piece.stop - piece.start :] - covered[: 2 * reach + 1]) / max(inside.sum(), 1)
    enough = overlap > 0.15 * overlap.max()
    if not enough.any():
        return 0.0, 0.0
    scores = np.where(enough, scores / np.sqrt(overlap + 1e-9), np.nan)
    plausible = (np.abs(np.arange(len(scores)) - reach) < near) & (scores > 0.5 * np.nanmax(scores))
    best = int(np.nanargmax(np.where(plausible, scores, np.nan) if plausible.any() else scores))
    return float(guess + best - reach), float(scores[best] / (MAD_TO_SIGMA * typical(scores) + 1e-30))


def _line(hub: np.ndarray, other: np.ndarray, lag: float, max_ppm: float) -> tuple[float, float]:
    """The lag at step 0, and its slope: a Theil-Sen line through the lags of short pieces."""
    steps, length = hub.shape[1], round(_PIECE_SECONDS / _STEP_SECONDS)
    if steps * _STEP_SECONDS * max_ppm * 1e-6 < _VISIBLE_DRIFT_SECONDS:
        return lag, 0.0
    reach = int(steps * max_ppm * 1e-6) + 60
    starts = np.unique(np.linspace(0, max(steps - length, 0), min(steps // length + 1, 80)).astype(int))
    found = [
        (start + length / 2, *_lag(hub, other, slice(start, min(start + length, steps)), round(lag), reach))
        for start in starts
    ]
    points = np.array([(time, value) for time, value, strength in found if strength > 0.7 * _SIGNIFICANT])
    if len(points) < 4:
        return lag, 0.0
    slopes = [
        (b[1] - a[1]) / (b[0] - a[0])
        for a, b in itertools.combinations(points, 2)
        if b[0] - a[0] > np.ptp(points[:, 0]) / 3
    ]
    slope = float(np.clip(np.median(slopes), -max_ppm * 1e-6, max_ppm * 1e-6))
    return float(np.median(points[:, 1] - slope * points[:, 0])), slope
