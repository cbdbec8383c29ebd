"""Spectra of all channels at the same few hundred moments, and what their levels say about the channels."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..core import evenly, in_threads, rfft, row_medians

# The length of a snapshot's frame.
SNAPSHOT_SAMPLES = 1024
# No more snapshots than this are taken.
_MOST_SNAPSHOTS = 400
# The first bin of each octave band. The last band reaches to the top.
_BAND_EDGES = 2 ** np.arange(4, 9)
# A channel with only noise varies in level by less than this many times what steady noise does.
_NOISE_VARIATION = 1.6
# A channel that plainly hears a sound varies by more than this many times.
_SOUND_VARIATION = 6.0
# The loudest of so many snapshots of noise lies about this many standard deviations above their mean.
_LOUDEST_NOISE_SIGMAS = 3.0
# Channels are in step if the changes in their levels typically correlate by more than this.
_IN_STEP_CORRELATION = 0.25
# A band is missing if it is this far down. Distance, aim and furniture tilt a spectrum by up to about 20 dB.
_MISSING_DB = 30.0
# A channel holds only bass if it ends below this. The LFE channel of a surround codec ends at 120 to 250 Hz.
_HIGHEST_BASS_HZ = 1000.0


def snapshots(audio: np.ndarray) -> np.ndarray:
    """Return spectra (channels, snapshots, bins) of frames spread evenly over audio (channels, samples)."""
    count = min(_MOST_SNAPSHOTS, audio.shape[1] // (SNAPSHOT_SAMPLES // 2) - 2)
    if count < 1:
        return np.zeros((len(audio), 0, SNAPSHOT_SAMPLES // 2 + 1), np.complex64)
    window = np.hanning(SNAPSHOT_SAMPLES).astype(np.float32)
    starts = evenly(audio.shape[1] - SNAPSHOT_SAMPLES, count)
    return np.array(in_threads(lambda channel: rfft(sliding_window_view(channel, len(window))[starts] * window), audio))


def band_levels(spectra: np.ndarray) -> np.ndarray:
    """Return log powers (channels, snapshots, octave bands), scaled so that those of steady noise vary by about 1."""
    bands = (part.view(np.float32) for part in np.split(spectra, _BAND_EDGES, axis=2)[1:])
    powers = np.dstack([np.einsum("cmb,cmb->cm", band, band) for band in bands])
    return np.log(powers + 1e-30) * np.sqrt(_BAND_EDGES / 2)


def find_open_inputs(levels: np.ndarray) -> np.ndarray:
    """Mark the channels that hold only noise: their `band_levels` never change, while most channels' do."""
    if levels.shape[1] < _MOST_SNAPSHOTS / 4:
        return np.zeros(len(levels), bool)
    # The loudest snapshot counts too, since a faint channel may hear only the sounds that come near it.
    variations = np.maximum(levels.std(1), (levels.max(1) - levels.mean(1)) / _LOUDEST_NOISE_SIGMAS).max(1)
    return (variations < _NOISE_VARIATION) & (row_medians(variations) > _SOUND_VARIATION)


def find_bass_only(spectra: np.ndarray, rate: int) -> dict[int, float]:
    """Find the channels that hold only bass, and return the frequency in Hz at which each one ends.

    spectra: (channels, snapshots, bins). Above its end, a channel is far weaker than the median channel, even when
    their gains are matched in the bass.
    """
    edges = 2 ** np.arange(2, 9)  # the first bin of each octave
    powers = np.add.reduceat((np.abs(spectra) ** 2).sum(1, dtype=float), edges, axis=1)
    decibels = 10 * np.log10(powers + 1e-30)
    gains = decibels - np.median(decibels, axis=0)
    lower_ends = edges * rate / SNAPSHOT_SAMPLES
    is_bass = lower_ends < _HIGHEST_BASS_HZ
    if is_bass.all() or not is_bass.any():
        return {}
    present = gains > np.minimum(gains[:, is_bass].max(1, keepdims=True), 0) - _MISSING_DB
    bass_only = np.flatnonzero(~present[:, ~is_bass].any(1))
    return {int(k): float(2 * lower_ends[present[k]].max()) for k in bass_only}


def are_in_step(levels: np.ndarray) -> bool:
    """Tell whether the channels' `band_levels` plainly rise and fall together. Steady sound may not show it."""
    changes = np.diff(levels, axis=1).reshape(len(levels), -1)
    changes = changes / (np.linalg.norm(changes, axis=1, keepdims=True) + 1e-30)
    return bool(row_medians((changes @ changes.T)[np.triu_indices(len(changes), 1)]) > _IN_STEP_CORRELATION)
