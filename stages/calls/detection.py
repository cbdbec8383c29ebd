"""Finding calls in each channel, by per-channel energy normalisation (PCEN) and onset detection."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from .call import Call
from .options import CallsOptions
from .spectrogram import HOP_SECONDS, Spectrogram

# PCEN's gain control follows the background this slowly, so that a whistle of two seconds does not fade into it.
_BACKGROUND_SECONDS = 5.0
# A cell's magnitude counts as at most so many times the background, or a loud call would mask the next ones.
_MOST_RATIO = 10.0
# Loud cells belong to one call across gaps of so many bands and frames, which are 500 Hz and a tenth of a second.
_GAP_CELLS = (4, 6)
# Fewer loud cells are a raindrop, or chance.
_FEWEST_CELLS = 6
# A call's box leaves out this share of its energy on each side.
_OUTSIDE_SHARE = 0.005


def find_calls(spectrogram: Spectrogram, band: tuple[float, float], options: CallsOptions) -> list[Call]:
    """Find the calls within a band in Hz, loudest first. One that several channels hear is found in each of them."""
    found = [
        each for channel in range(len(spectrogram.ratios)) for each in _in_channel(spectrogram, channel, band, options)
    ]
    return [call for _, call in sorted(found, key=lambda each: -each[0])]


def _in_channel(
    spectrogram: Spectrogram, channel: int, band: tuple[float, float], options: CallsOptions
) -> Iterator[tuple[float, Call]]:
    """Yield each connected patch of loud cells as a call, with its energy over the background's."""
    import librosa  # these two take seconds to import
    from scipy import ndimage

    lowest, highest = round(band[0] / spectrogram.band_hz), round(band[1] / spectrogram.band_hz)
    ratios = spectrogram.ratios[channel, lowest:highest]
    magnitudes = np.sqrt(ndimage.uniform_filter1d(np.minimum(ratios, _MOST_RATIO**2), 3).clip(0))
    frame_rate = 1 / spectrogram.hop
    pcen = librosa.pcen(
        magnitudes, sr=frame_rate, hop_length=1, gain=1, bias=1, power=0.5, time_constant=_BACKGROUND_SECONDS
    )
    loud = pcen > np.sqrt(1 + 10 ** (options.threshold_db / 20)) - 1
    labels, _ = ndimage.label(ndimage.maximum_filter(loud, np.add(_GAP_CELLS, 1)))
    for label, (bands, frames) in enumerate(ndimage.find_objects(labels), 1):
        cells = loud[bands, frames] & (labels[bands, frames] == label)
        cuts = _cuts(pcen[bands, frames] * cells, round(options.longest_seconds * frame_rate))
        for first, last in pairwise(cuts):
            energies = (ratios[bands, frames] * cells)[:, first:last]
            if np.count_nonzero(energies) >= _FEWEST_CELLS:
                low, high = spectrogram.band_hz * (lowest + bands.start + _extent(energies.sum(1)))
                start, end = spectrogram.start + spectrogram.hop * (
                    frames.start + first + _extent(energies.sum(0)) - 0.5
                )
                yield float(energies.sum()), Call(start, end, low, high, channel)


def _cuts(pcen: np.ndarray, longest: int) -> list[int]:
    """Cut a patch (bands, frames) into parts of at most `longest` frames, each time at the strongest onset in reach."""
    cuts, length = [0], pcen.shape[1]
    if length > longest:
        from librosa.onset import onset_detect, onset_strength  # slow to import

        strengths = onset_strength(S=pcen, center=False)
        onsets = onset_detect(onset_envelope=strengths, sr=1 / HOP_SECONDS, hop_length=1)
        while length - cuts[-1] > longest:
            in_reach = onsets[(onsets > cuts[-1] + longest // 4) & (onsets <= cuts[-1] + longest)]
            cuts.append(int(in_reach[strengths[in_reach].argmax()]) if len(in_reach) else cuts[-1] + longest)
    return [*cuts, length]


def _extent(energies: np.ndarray) -> np.ndarray:
    """Find the first cell that holds the bulk of these energies, and the cell after the last."""
    shares = np.cumsum(energies) / energies.sum()
    return np.searchsorted(shares, [_OUTSIDE_SHARE, 1 - _OUTSIDE_SHARE]) + np.array([0, 1])
