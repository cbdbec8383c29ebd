"""Short-time spectra of a sound, and whitening it in both time and frequency.

The transforms are written out, since importing `scipy.signal` would add 0.7 s of CPU time to a run of 3.2 s.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..core import fast_length, irfft, rfft
from ..signal_processing import band_mask

# The length of the frames in which a sound is whitened.
_WHITENING_SECONDS = 0.032
# Power is averaged over this many frames on either side.
_SMOOTHING_FRAMES = 2
# The long-term spectrum is averaged over this many bins on either side.
_SMOOTHING_BINS = 8
# Power that is this many times above the expected, such as a tone or a talker, is limited to that.
_LOUD_RATIO = 4.0
# A played sound counts as pausing where it falls below this share of its mean power.
PAUSE_SHARE = 0.01
# The frames that are transformed at a time.
_BATCH_FRAMES = 1024
# Dither has this share of a recording's RMS: too faint to mask a sound, and well above `negligible_power`.
_DITHER_SHARE = 1e-3


def running_means(values: np.ndarray, reach: int) -> np.ndarray:
    """Average each value with `reach` on either side along the first axis, repeating the values at the ends."""
    from scipy.ndimage import correlate1d

    # `uniform_filter1d` keeps a running total, which would lose faint values beside loud ones.
    return correlate1d(values, np.full(2 * reach + 1, 1 / (2 * reach + 1)), axis=0, mode="nearest")


def power_spectra(sound: np.ndarray, centres: np.ndarray, length: int, bins: slice) -> np.ndarray:
    """Return the powers (centres, bins) of Hann frames of `length` round these samples, with silence past the ends."""
    frames = sliding_window_view(np.pad(sound, length), length)
    window = np.hanning(length).astype(np.float32)
    powers = np.empty((len(centres), bins.stop - bins.start), np.float32)
    for first in range(0, len(centres), _BATCH_FRAMES):
        batch = slice(first, first + _BATCH_FRAMES)
        starts = np.clip(centres[batch] + length - length // 2, 0, len(frames) - 1)
        spectra = rfft(frames[starts] * window)[:, bins]
        powers[batch] = spectra.real**2 + spectra.imag**2
    return powers


def whiten(sound: np.ndarray, rate: int, band: tuple[float, float], *, played: bool = False) -> np.ndarray:
    """Make a sound (samples,) equally loud at all times and at all frequencies of the band, without delaying any.

    played: whether it is the played file, which has no echoes and whose pauses must stay silent.
    """
    hop = fast_length(round(_WHITENING_SECONDS * rate / 2))
    window = np.sin(np.pi * (np.arange(2 * hop, dtype=np.float32) + 0.5) / (2 * hop))
    spectra = rfft(sliding_window_view(np.pad(sound, (hop, hop + -len(sound) % hop)), 2 * hop)[::hop] * window)
    mask = band_mask(2 * hop, rate, band)
    powers = running_means(spectra.real**2 + spectra.imag**2, _SMOOTHING_FRAMES)
    powers += negligible_power(powers, PAUSE_SHARE if played else 0.0)
    if not played:
        # Evening out an echo's ripple would mirror that echo to before the direct sound. So only the long-term
        # spectrum and each frame's level are evened out, and whatever stands far above them.
        logs = np.log(powers)
        long_term = running_means(logs.mean(0), _SMOOTHING_BINS)
        levels = (logs - long_term) @ mask / max(mask.sum(), 1)
        powers = np.maximum(np.outer(np.exp(levels), np.exp(long_term)), powers / _LOUD_RATIO)
    spectra *= mask / np.sqrt(powers)
    frames = irfft(spectra) * window
    return (frames[1:, :hop] + frames[:-1, hop:]).ravel()[: len(sound)]


def dither_silence(sound: np.ndarray, seed: int) -> np.ndarray:
    """Add faint noise to digital silence, which would otherwise pass for a noise floor that any chance peak tops."""
    level = _DITHER_SHARE * sound.std()
    # Taking out a channel's offset leaves its silence constant, but not zero.
    constant = np.abs(np.diff(sound)) < 0.1 * level
    silent = np.flatnonzero(constant[:-1] & constant[1:]) + 1
    dithered = sound.copy()
    dithered[silent] += level * np.random.default_rng(seed).standard_normal(len(silent))
    return dithered


def negligible_power(powers: np.ndarray, share: float) -> np.ndarray:
    """Return a floor (bins,) for powers (frames, bins): this share of each bin's mean, and a trace of the loudest."""
    means = powers.mean(0)
    return (share * (means + 1e-3 * means.max()) + 1e-9 * means.max() + 1e-30).astype(np.float32)
