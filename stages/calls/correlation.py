"""Correlating a call, as one channel heard it, with every other channel."""

from dataclasses import dataclass

import numpy as np

from ..core import fast_length, rfft
from ..signal_processing import Excerpts
from .call import Call
from .spectrogram import Spectrogram

# Spectra are whitened by their mean over this width, so that the notes of a call count alike, and its noise little.
_SMOOTHING_HZ = 100.0
# The envelope is sampled so many times as finely as its band requires.
_OVERSAMPLING = 4
# The correlation's noise is measured over at least these lags on either side.
_LEAST_LAG_SECONDS = 0.05
# The call fades in and out over this time, outside its box.
_FADE_SECONDS = 0.008
# The median of a Rayleigh distribution, over its sigma.
_RAYLEIGH_MEDIAN = 1.177


@dataclass(frozen=True)
class Envelopes:
    """The envelopes of the correlations. Tens of metres of air leave a call's phase of no use.

    heights: (channels, lags) in standard deviations of each one's noise; 0 at lags that the array cannot give.
    differences: (lags,) by how many metres the sound went farther than to the call's own channel.
    """

    heights: np.ndarray
    differences: np.ndarray


def correlate(
    excerpts: Excerpts, spectrogram: Spectrogram, call: Call, reaches: np.ndarray, speed_of_sound: float
) -> Envelopes:
    """Use the call's own channel, within its box, as a matched filter for the others.

    reaches: (channels,) the largest range difference that each can have, in metres.
    """
    from scipy.fft import ifft  # slow to import
    from scipy.ndimage import uniform_filter1d

    assert call.channel is not None
    rate = excerpts.rate
    margin = max(reaches.max() / speed_of_sound, _LEAST_LAG_SECONDS)
    first, last = np.rint((np.array([call.start - margin, call.end + margin]) - excerpts.starts[0]) * rate).astype(int)
    audio = excerpts.audio[:, max(first, 0) : last]
    times = excerpts.starts[0] + (max(first, 0) + np.arange(audio.shape[1])) / rate
    window = np.clip(1 + np.minimum(times - call.start, call.end - times) / _FADE_SECONDS, 0, 1).astype(np.float32)
    length = fast_length(last - first + 1)
    frequencies = np.fft.rfftfreq(length, 1 / rate)
    bins = slice(*np.searchsorted(frequencies, [call.low, call.high]) + np.array([0, 1]))
    spectra = rfft(np.vstack([audio, window * audio[call.channel]]), length)[:, bins]

    powers = uniform_filter1d(np.abs(spectra) ** 2, max(round(_SMOOTHING_HZ * length / rate), 1)).clip(0)
    spectra /= np.sqrt(powers) + 1e-6 * np.sqrt(powers.max()) + 1e-30
    # Wiener's gain keeps the frequencies at which the call stands above the background.
    ratios = spectrogram.within(call)[call.channel].mean(1)
    centres = (np.arange(len(ratios)) + int(call.low / spectrogram.band_hz) + 0.5) * spectrogram.band_hz
    gains = np.interp(frequencies[bins], centres, np.clip(1 - 1.2 / (ratios + 1e-9), 0.02, 1)).astype(np.float32)
    count = fast_length(_OVERSAMPLING * spectra.shape[1])
    envelopes = np.abs(ifft(spectra[:-1] * (spectra[-1].conj() * gains), count))

    step = length / rate / count
    lags = np.arange(-int(margin / step), int(margin / step) + 1)
    envelopes, differences = envelopes[:, lags], lags * step * speed_of_sound
    noise = np.median(envelopes, axis=1, keepdims=True) / _RAYLEIGH_MEDIAN
    return Envelopes(envelopes / (noise + 1e-30) * (np.abs(differences) <= reaches[:, None]), differences)
