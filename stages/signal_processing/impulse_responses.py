"""Room impulse responses (RIRs): recognising and deconvolving them, and gating their first arrivals and echoes."""

import numpy as np

from ..core import fast_length, irfft, rfft, row_medians, running_maxima
from .frames import band_mask

# The gate round an arrival takes these times to open before it and to close after it.
_GATE_SECONDS = (0.0007, 0.0009)
# A first arrival reaches this share of the strongest arrival.
_FIRST_SHARE = 0.15
# It reaches this many times the noise before it.
_FIRST_OVER_NOISE = 7.0
# It reaches this many times the RMS just before its gate, which a swell of diffuse sound does not.
_FIRST_RISE = 5.0
# The time over which that RMS is taken.
_RISE_SECONDS = 0.002
# It reaches this share of any close neighbour. On 12,800 simulated responses, 0.5 to 0.75 miss about as few.
_NEIGHBOUR_SHARE = 0.6
# Paths within this time of each other meet the same obstacles, so a far stronger neighbour is no echo of the weaker.
_NEIGHBOUR_SECONDS = 0.0011
# Echoes are gated until this long after the first arrival.
_EARLY_ECHO_SECONDS = 0.03
# No more echoes than this are gated in one response.
_MOST_ECHOES = 4


def fade_ends(audio: np.ndarray) -> np.ndarray:
    """Fade audio (..., samples) in over its first 2%, and out over its last."""
    from_end = np.minimum(np.arange(audio.shape[-1]), np.arange(audio.shape[-1])[::-1])
    return audio * np.minimum(from_end / (0.02 * audio.shape[-1]), 1).astype(np.float32)


def deconvolve(audio: np.ndarray, played: np.ndarray, length: int, rate: int, band: tuple[float, float]) -> np.ndarray:
    """Estimate RIRs from audio (channels, samples) and the played sound (samples,), by regularised spectral division.

    Returns (channels, length), with zero lag in the middle.
    """
    size = 2 * fast_length((len(played) + length) // 2 + 1)
    source = rfft(fade_ends(played), size)
    powers = np.abs(source) ** 2
    edges = np.arange(0, len(powers), max(len(powers) // 64, 1))
    smooth = np.interp(np.arange(len(powers)), edges + edges[1] / 2, np.add.reduceat(powers, edges) / edges[1])
    # The added terms keep the noise from being amplified where little was played.
    inverse = source.conj() * band_mask(size, rate, band) / (powers + 0.3 * smooth + 1e-3 * powers.mean() + 1e-30)
    return np.roll(irfft(rfft(fade_ends(audio), size) * inverse, size), length // 2, axis=1)[:, :length]


def is_impulse_response(audio: np.ndarray, rate: int) -> bool:
    """Tell whether audio (channels, samples) has a peak far above its RMS, and little until 30 ms before that."""
    magnitudes = np.abs(audio)
    peaks = magnitudes.max(1)
    before = np.arange(magnitudes.shape[1]) < magnitudes.argmax(1)[:, None] - 0.03 * rate
    crest_factor = np.median(peaks / (audio.std(1) + 1e-30))
    return bool(crest_factor > 12 and np.median((magnitudes * before).max(1) / (peaks + 1e-30)) < 0.2)


def hilbert_envelopes(rirs: np.ndarray, mask: np.ndarray) -> np.ndarray:
    """Return the envelopes of RIRs (channels, samples), within the band that `mask` (bins,) selects.

    Importing `scipy.signal` for its `hilbert` would add 0.7 s of CPU time to a run.
    """
    # Soft band edges keep an envelope from ringing ahead of an arrival.
    within = (np.cumsum(mask) - 0.5) / max(mask.sum(), 1)
    edges = np.sin(np.pi / 2 * np.clip(np.minimum(within / 0.25, (1 - within) / 0.4), 0, 1)) ** 2
    return np.abs(np.fft.ifft(rfft(rirs) * mask * edges, rirs.shape[1]))


def find_first_arrivals(envelopes: np.ndarray, rate: int) -> np.ndarray:
    """Find the sample of each channel's first arrival, even where an echo is stronger.

    envelopes: (channels, samples), whose first third must hold only noise.

    Returns (channels,), with NaN for a channel that holds only noise.
    """
    top = envelopes.max(1, keepdims=True)
    noise = np.median(envelopes[:, : envelopes.shape[1] // 3], axis=1, keepdims=True)
    candidates = envelopes >= np.minimum(np.maximum(_FIRST_SHARE * top, _FIRST_OVER_NOISE * noise), top)
    candidates &= envelopes >= np.roll(envelopes, -1, axis=1)
    candidates &= envelopes > _NEIGHBOUR_SHARE * running_maxima(envelopes, max(round(_NEIGHBOUR_SECONDS * rate), 1))
    gap = max(round(_GATE_SECONDS[0] * rate), 1)
    rises = np.where(candidates, envelopes / _rms_before(envelopes, gap, round(_RISE_SECONDS * rate)), 0)
    sharp = rises >= np.minimum(_FIRST_RISE, rises.max(1, keepdims=True))
    return np.where(top[:, 0] > _FIRST_OVER_NOISE * noise[:, 0], sharp.argmax(1), np.nan)


def _rms_before(envelopes: np.ndarray, gap: int, width: int) -> np.ndarray:
    """Return, for each sample, the RMS of the `width` samples that end `gap` samples before it."""
    energies = np.pad(np.cumsum(envelopes**2, axis=1, dtype=float), ((0, 0), (gap + width, 0)))
    length = envelopes.shape[1]
    return np.sqrt((energies[:, width : width + length] - energies[:, :length]) / width) + 1e-30


def gates_at(centres: np.ndarray, length: int, rate: int, flat_seconds: float = 0.0) -> np.ndarray:
    """Return a window (centres, length) round each of these samples, flat for `flat_seconds` on either side."""
    seconds = (np.arange(length) - centres[:, None]) / rate
    beyond = np.maximum(np.abs(seconds) - flat_seconds, 0) / np.where(seconds < 0, *_GATE_SECONDS)
    return np.nan_to_num(np.cos(np.pi / 2 * np.minimum(beyond, 1) ** 2) ** 2)


def echo_gates(envelopes: np.ndarray, onsets: np.ndarray, crossing: float, rate: int) -> list[np.ndarray]:
    """Return a window (1, samples) round each of the clearest early echoes, for all channels of a small array.

    envelopes: (channels, samples).
    onsets: (channels,) the samples of the first arrivals.
    crossing: the seconds that sound takes to cross the array.
    """
    reach = round((crossing + _GATE_SECONDS[1]) * rate)
    energy = np.convolve((envelopes**2).sum(0), np.ones(round(crossing * rate) + 1), "same")
    background = np.convolve(energy, np.ones(8 * reach + 1) / (8 * reach + 1), "same")
    delays = np.arange(len(energy)) - np.nan_to_num(row_medians(onsets))
    early = (delays > 2 * reach) & (delays < _EARLY_ECHO_SECONDS * rate)
    clear = (energy >= running_maxima(energy, reach)) & (energy > 1.5 * background) & (energy > 1e-3 * energy.max())
    peaks = np.flatnonzero(early & clear)
    strongest = peaks[np.argsort(-energy[peaks])[:_MOST_ECHOES]]
    return [gates_at(np.array([peak]), len(energy), rate, crossing / 2) for peak in strongest]
