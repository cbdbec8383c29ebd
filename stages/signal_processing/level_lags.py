"""Coarse lags between recordings, by cross-correlation of the changes in their band levels (spectral flux)."""

from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..core import MAD_TO_SIGMA, fast_length, irfft, rfft, typical
from .audio import Track, TrackReader

# The sample rate at which levels are measured.
_RATE_HZ = 8000
# The hop between frames, which are twice as long.
_HOP_SAMPLES = 64
# The number of bands, of equal width.
_BANDS = 16
# The seconds between two columns of `level_changes`.
LEVEL_STEP_SECONDS = _HOP_SAMPLES / _RATE_HZ
# The highest of some thousand chance correlations stays well below this many standard deviations.
SIGNIFICANT_SIGMAS = 7.0


def level_changes(track: Track) -> np.ndarray:
    """Return (bands, steps) the change in each band's log power, which is free of slow trends and of gains."""
    reader = TrackReader(replace(track, start=0.0, stretch=1.0), _RATE_HZ, 0.0)
    steps = int(track.samples / track.rate / LEVEL_STEP_SECONDS)
    batch = 1000
    window = np.hanning(2 * _HOP_SAMPLES).astype(np.float32)
    levels = np.zeros((_BANDS, steps + batch), np.float32)
    overlap = reader.take(_HOP_SAMPLES)
    for first in range(0, steps, batch):
        audio = np.concatenate([overlap, reader.take(batch * _HOP_SAMPLES)], axis=1)
        overlap = audio[:, -_HOP_SAMPLES:]
        frames = sliding_window_view(audio, len(window), axis=1)[:, ::_HOP_SAMPLES]
        powers = (np.abs(rfft(frames * window)[..., 1:]) ** 2).sum(0)
        levels[:, first : first + batch] = powers.reshape(batch, _BANDS, -1).sum(2).T
    if steps < 8:
        return levels[:, :0]
    levels = np.log(levels[:, :steps] + 1e-5 * levels.mean(1, keepdims=True) + 1e-30)
    return np.clip(levels[:, 2:] - levels[:, :-2], -3, 3)


def lag_scores(reference: np.ndarray, other: np.ndarray, piece: slice, guess: int, reach: int) -> np.ndarray:
    """Cross-correlate a piece of one recording with another recording.

    reference, other: (bands, steps) from `level_changes`.
    piece: the steps of `reference` to use.

    Returns the correlation in standard deviations, at each lag from `guess - reach` to `guess + reach` steps.
    """
    steps = np.arange(piece.start + guess - reach, piece.stop + guess + reach)
    inside = (steps >= 0) & (steps < other.shape[1])
    searched = other[:, np.clip(steps, 0, other.shape[1] - 1)] * inside
    size = fast_length(len(steps))
    cross = (rfft(searched, size) * rfft(reference[:, piece], size).conj()).sum(0)
    # Whiten, so that a beat or a syllable rate does not raise many peaks.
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
