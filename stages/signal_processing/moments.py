"""Spectra of all channels at the same few moments, and what their levels show."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..core import evenly, in_threads, rfft, row_medians

LENGTH, _MOMENTS = 1024, 400
_BAND_EDGES = 2 ** np.arange(4, 9)  # in bins: octaves, the last one up to the top
# How much a band's level sways, over what steady noise's would: for only noise, and for plain sound.
_STEADY, _LIVELY = 1.6, 6.0
_HIGHEST_SIGMAS = 3.0  # of so many moments of noise
_IN_STEP = 0.25  # the typical correlation of two channels' changes in level


def snapshots(audio: np.ndarray) -> np.ndarray:
    """(channels, moments, bins) from audio (channels, samples)."""
    count, window = min(_MOMENTS, audio.shape[1] // (LENGTH // 2) - 2), np.hanning(LENGTH).astype(np.float32)
    if count < 1:
        return np.zeros((len(audio), 0, LENGTH // 2 + 1), np.complex64)
    starts = evenly(audio.shape[1] - LENGTH, count)
    return np.array(in_threads(lambda channel: rfft(sliding_window_view(channel, LENGTH)[starts] * window), audio))


def band_levels(spectra: np.ndarray) -> np.ndarray:
    """(channels, moments, bands) natural logarithms of power, scaled so that steady noise sways by about 1."""
    bands = (part.view(np.float32) for part in np.split(spectra, _BAND_EDGES, axis=2)[1:])
    powers = np.dstack([np.einsum("cmb,cmb->cm", band, band) for band in bands])
    return np.log(powers + 1e-30) * np.sqrt(_BAND_EDGES / 2)


def only_noise(levels: np.ndarray) -> np.ndarray:
    """(channels,) true where the level never changes in any band, while most channels' does: an open input."""
    if levels.shape[1] < _MOMENTS / 4:
        return np.zeros(len(levels), bool)
    # The loudest moment counts too, since a faint channel may hear only the sounds that come near it.
    sways = np.maximum(levels.std(1), (levels.max(1) - levels.mean(1)) / _HIGHEST_SIGMAS).max(1)
    return (sways < _STEADY) & (row_medians(sways) > _LIVELY)


def in_step(levels: np.ndarray) -> bool:
    """Whether the channels' levels plainly rise and fall together. Steady sound may leave that open."""
    steps = np.diff(levels, axis=1).reshape(len(levels), -1)
    steps = steps / (np.linalg.norm(steps, axis=1, keepdims=True) + 1e-30)
    return bool(row_medians((steps @ steps.T)[np.triu_indices(len(steps), 1)]) > _IN_STEP)
