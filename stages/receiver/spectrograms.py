"""Short-time spectra of a sound, and the sound with every time and frequency made equally loud."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..core import fast_length, irfft, rfft
from ..signal_processing import band_mask

_WHITENING_SECONDS = 0.032
# Frames on either side whose power is averaged; and bins, for the usual spectrum.
_FRAMES, _BINS = 2, 8
# Evening out an echo's ripple would mirror that echo to before the direct sound. So only the usual spectrum and the
# level are evened out, and what stands this many times above them, such as a tone or a talker.
_LOUD = 4.0
# Of its usual power, where a played sound counts as pausing.
FLOOR = 0.01
_BATCH_FRAMES = 1024
# Of a recording's RMS: too faint to mask a sound, and well above what `faint_level` takes for nothing.
_DITHER = 1e-3


def running_means(values: np.ndarray, reach: int, axis: int) -> np.ndarray:
    """Over each value and `reach` either side. Sums of shifted copies keep faint values beside loud ones exact."""
    values = np.moveaxis(values, axis, 0)
    padded = np.concatenate([values[:1]] * reach + [values] + [values[-1:]] * reach)
    total = values + 0
    for shift in (*range(reach), *range(reach + 1, 2 * reach + 1)):
        total += padded[shift : shift + len(values)]
    return np.moveaxis(total / np.float32(2 * reach + 1), 0, axis)


def powers_at(sound: np.ndarray, centres: np.ndarray, length: int, bins: slice) -> np.ndarray:
    """(centres, bins) of Hann frames round these samples, with silence beyond the ends."""
    frames, window = sliding_window_view(np.pad(sound, length), length), np.hanning(length).astype(np.float32)
    powers = np.empty((len(centres), bins.stop - bins.start), np.float32)
    for at in range(0, len(centres), _BATCH_FRAMES):
        starts = np.clip(centres[at : at + _BATCH_FRAMES] + length - length // 2, 0, len(frames) - 1)
        spectra = rfft(frames[starts] * window)[:, bins]
        powers[at : at + _BATCH_FRAMES] = spectra.real**2 + spectra.imag**2
    return powers


def whitened(sound: np.ndarray, rate: int, band: tuple[float, float], *, played: bool = False) -> np.ndarray:
    """The gains are real, so no delay changes. A `played` sound has no echoes to mind, and its pauses stay silent."""
    hop = fast_length(round(_WHITENING_SECONDS * rate / 2))
    window = np.sin(np.pi * (np.arange(2 * hop, dtype=np.float32) + 0.5) / (2 * hop))
    spectra = rfft(sliding_window_view(np.pad(sound, (hop, hop + -len(sound) % hop)), 2 * hop)[::hop] * window)
    powers = running_means(spectra.real**2 + spectra.imag**2, _FRAMES, 0)
    powers += faint_level(powers, FLOOR * played)
    logs, mask = np.log(powers), band_mask(2 * hop, rate, band)
    shape = running_means(logs.mean(0), _BINS, 0)
    usual = np.outer(np.exp((logs - shape) @ mask / max(mask.sum(), 1)), np.exp(shape))
    spectra *= mask / np.sqrt(powers if played else np.maximum(usual, powers / _LOUD))
    halves = irfft(spectra) * window
    return (halves[1:, :hop] + halves[:-1, hop:]).ravel()[: len(sound)]


def dithered(sound: np.ndarray, seed: int) -> np.ndarray:
    """With faint noise in its digital silence, which would pass for a noise floor that any chance peak tops."""
    # Taking out a channel's offset leaves its silence constant, but not zero.
    level = _DITHER * sound.std()
    still = np.abs(np.diff(sound)) < 0.1 * level
    silent, filled = np.flatnonzero(still[:-1] & still[1:]), sound.copy()
    filled[silent + 1] += level * np.random.default_rng(seed).standard_normal(len(silent))
    return filled


def faint_level(powers: np.ndarray, floor: float) -> np.ndarray:
    """(bins,) the power (frames, bins) that is `floor` of the usual one, or lost beside the loudest band."""
    usual = powers.mean(0)
    return (floor * (usual + 1e-3 * usual.max()) + 1e-9 * usual.max() + 1e-30).astype(np.float32)
