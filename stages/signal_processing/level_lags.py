"""Lags between recordings, from the rise and fall of their band levels."""

from dataclasses import replace

import numpy as np

from ..core import MAD_TO_SIGMA, fast_length, irfft, rfft, typical
from .audio import Track, TrackReader

_RATE, _STEP, _BANDS = 8000, 64, 16
LEVEL_STEP = _STEP / _RATE
# The highest of some thousand chance correlations stays well below this many standard deviations.
SIGNIFICANT = 7.0


def level_changes(track: Track) -> np.ndarray:
    """(bands, steps): how each band's level changes, with slow trends and the channels' gains taken out."""
    reader, size, block = TrackReader(replace(track, start=0.0, stretch=1.0), _RATE, 0.0), 2 * _STEP, 1000
    steps, window = int(track.samples / track.rate / LEVEL_STEP), np.hanning(size).astype(np.float32)
    levels, tail = np.zeros((_BANDS, steps + block), np.float32), reader.take(_STEP)
    for at in range(0, steps, block):
        audio = np.concatenate([tail, reader.take(block * _STEP)], axis=1)
        frames, tail = np.lib.stride_tricks.sliding_window_view(audio, size, axis=1)[:, ::_STEP], audio[:, -_STEP:]
        powers = (np.abs(rfft(frames * window)[..., 1:]) ** 2).sum(0)
        levels[:, at : at + block] = powers.reshape(block, _BANDS, -1).sum(2).T
    if steps < 8:
        return levels[:, :0]
    levels = np.log(levels[:, :steps] + 1e-5 * levels.mean(1, keepdims=True) + 1e-30)
    return np.clip(levels[:, 2:] - levels[:, :-2], -3, 3)


def lag_scores(hub: np.ndarray, other: np.ndarray, piece: slice, guess: int, reach: int) -> np.ndarray:
    """In standard deviations, how well the piece of `hub` fits `other` at each lag within `reach` steps of `guess`."""
    wanted = np.arange(piece.start + guess - reach, piece.stop + guess + reach)
    inside = (wanted >= 0) & (wanted < other.shape[1])
    around, size = other[:, np.clip(wanted, 0, other.shape[1] - 1)] * inside, fast_length(len(wanted))
    cross = (rfft(around, size) * rfft(hub[:, piece], size).conj()).sum(0)
    # Whitened, so that a beat or a syllable rate does not raise many peaks.
    width = max(len(cross) // 100, 1)
    cross /= np.convolve(np.abs(cross), np.ones(width) / width, "same") + 1e-30
    scores = irfft(cross, size)[: 2 * reach + 1]
    # Chance correlations grow with the overlap, which shrinks towards the ends.
    covered = np.concatenate([[0], np.cumsum(inside)])
    overlap = (covered[piece.stop - piece.start :] - covered[: 2 * reach + 1]) / max(inside.sum(), 1)
    enough = overlap > 0.15 * overlap.max()
    if not enough.any():
        return np.zeros(len(scores))
    scores = np.where(enough, scores / np.sqrt(overlap + 1e-9), np.nan)
    return np.nan_to_num(scores / (MAD_TO_SIGMA * typical(scores) + 1e-30))
