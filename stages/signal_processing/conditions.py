"""Measuring how well each channel hears the source, from the audio and its arrivals alone, without a geometry."""

from dataclasses import dataclass

import numpy as np

from ..core import Arrivals, rfft
from .excerpts import STEP_SECONDS, Excerpts

# A walker's range changes by a centimetre in a frame of this length, so the frame stays coherent.
_FRAME_SECONDS = 0.032
# No more frames than this are measured.
_MOST_FRAMES = 160
# The number of bands, of equal width in octaves.
_BANDS = 10
# A band counts if the direct sound has more than this share of its power.
_LEAST_DIRECT_SHARE = 0.003
# That share must also exceed this fraction of the share in the best band.
_SHARE_OF_BEST_BAND = 0.15
# For the noise floor and the decay, each level is taken over this time.
_LEVEL_SECONDS = 0.048
# The noise floor is this quantile of the levels.
_FLOOR_QUANTILE = 0.02
# A decay is measured across this many levels.
_DECAY_LEVELS = 3
# It must begin this far above the noise floor.
_HEADROOM_DB = 12.0
# The fastest decays, this share of all, are taken to be the room's free decay.
_FREE_DECAY_SHARE = 0.05


@dataclass(frozen=True)
class Conditions:
    """The acoustic conditions at each channel. NaN marks what could not be measured.

    direct: (channels,) the direct sound over all else that is heard with it, in dB, in the frames that have arrivals.
    band: (channels, 2) the frequencies in Hz between which that direct sound shows.
    above_floor: (channels,) the loud moments over the quietest, in dB. It is near 0 for a sound without pauses.
    reverberation: (channels,) the reverberation time (RT60) in seconds, as the sound's pauses show it.
    followed: the share of the sound's energy that comes in frames with arrivals.
    """

    direct: np.ndarray
    band: np.ndarray
    above_floor: np.ndarray
    reverberation: np.ndarray
    followed: float


def measure_conditions(
    excerpts: Excerpts, arrivals: Arrivals, signs: np.ndarray, band: tuple[float, float], speed: float, reach: float
) -> Conditions:
    """Measure each channel's direct sound by its coherence with the others, and its noise floor and reverberation.

    signs: (channels,) the polarities, 1 or -1.
    band: the frequencies to examine, in Hz.
    speed: the speed of sound in m/s.
    reach: the seconds on either side of an event for which its arrivals hold.
    """
    length = 2 * round(_FRAME_SECONDS * excerpts.rate / 2)
    frequencies = np.fft.rfftfreq(length, 1 / excerpts.rate)
    edges = np.geomspace(max(band[0], min(frequencies[2], band[1] / 2)), band[1], _BANDS + 1)
    filterbank = (np.searchsorted(edges, frequencies) == np.arange(1, _BANDS + 1)[:, None]).astype(np.float32).T

    centres, lags = _loudest_frames(excerpts, arrivals, reach)
    spectra = _aligned_spectra(excerpts, centres, np.nan_to_num(lags) / speed * excerpts.rate, length) * signs[:, None]
    powers = np.abs(spectra) ** 2 @ filterbank
    has_arrivals = np.isfinite(lags).any(1)
    shares = _direct_shares(spectra * np.isfinite(lags)[..., None], filterbank, powers[has_arrivals].sum(0) + 1e-30)

    usable = _usable_bands(shares)
    widths = usable * filterbank.sum(0)
    direct = np.clip((shares * widths).sum(1) / np.where(usable.any(1), widths.sum(1), np.nan), 0, 0.99)
    spans = np.array([[edges[:-1][row][0], edges[1:][row][-1]] if row.any() else [np.nan] * 2 for row in usable])
    energies = (powers / (powers.sum(0) + 1e-30)).sum((1, 2))
    above_floor, reverberation = np.array([_floor_and_decay(channel, excerpts.rate) for channel in excerpts.audio]).T
    return Conditions(
        direct=10 * np.log10(direct / (1 - direct)),
        band=spans,
        above_floor=above_floor,
        reverberation=reverberation,
        followed=float(energies[has_arrivals].sum() / (energies.sum() + 1e-30)),
    )


def _loudest_frames(excerpts: Excerpts, arrivals: Arrivals, reach: float) -> tuple[np.ndarray, np.ndarray]:
    """Split the time near the events into stretches, and choose the loudest frame of each.

    Returns the frames' centres (frames,) in samples, and their lags (frames, channels) in metres.
    """
    assert arrivals.times is not None
    offsets = STEP_SECONDS * np.arange(-int(reach / STEP_SECONDS), int(reach / STEP_SECONDS) + 1)
    samples = excerpts.samples((arrivals.times[:, None] + offsets).ravel())
    levels = excerpts.levels[np.minimum(samples // round(STEP_SECONDS * excerpts.rate), len(excerpts.levels) - 1)]
    # A long event gets several frames: a sweep passes through its band over a whole static segment.
    count = min(len(arrivals.times) * max(round(reach / _FRAME_SECONDS / 2), 1), _MOST_FRAMES)
    stretches = np.array_split(np.arange(len(samples)), count) if count else []
    chosen = np.array([stretch[levels[stretch].argmax()] for stretch in stretches], int)
    return samples[chosen], arrivals.centred[chosen // len(offsets)]


def _aligned_spectra(excerpts: Excerpts, centres: np.ndarray, lags: np.ndarray, length: int) -> np.ndarray:
    """Return spectra (frames, channels, bins), each taken later than its centre by its lag, in fractional samples."""
    whole = np.rint(lags).astype(int)
    starts = centres[:, None] + whole - length // 2
    samples = np.clip(starts[..., None] + np.arange(length), 0, excerpts.audio.shape[1] - 1)
    frames = excerpts.audio[np.arange(lags.shape[1])[:, None], samples] * np.hanning(length).astype(np.float32)
    phases = (2 * np.pi * (lags - whole)[..., None] * np.fft.rfftfreq(length)).astype(np.float32)
    return rfft(frames) * (np.cos(phases) + 1j * np.sin(phases))


def _direct_shares(spectra: np.ndarray, filterbank: np.ndarray, powers: np.ndarray) -> np.ndarray:
    """Estimate the direct sound's share of the `powers` (channels, bands), from aligned spectra.

    The coherence of two channels is the square root of the product of their shares.
    """
    count = spectra.shape[1]
    by_bin = spectra.transpose(2, 1, 0)
    cross = ((by_bin @ by_bin.conj().transpose(0, 2, 1)).real.T @ filterbank) * (1 - np.eye(count))[..., None]
    coherence = np.maximum(cross / np.sqrt(powers[:, None] * powers), 0)
    sum_with_others = coherence.sum(1)
    mean_among_others = (sum_with_others.sum(0) - 2 * sum_with_others) / ((count - 1) * (count - 2))
    return (sum_with_others / (count - 1)) ** 2 / np.maximum(mean_among_others, _LEAST_DIRECT_SHARE)


def _usable_bands(shares: np.ndarray) -> np.ndarray:
    """Mark (channels, bands) the unbroken range of bands with direct sound round each channel's best band.

    Bands beyond a gap are left out, since the arrivals also suit some noise by chance.
    """
    faint = shares <= np.maximum(_LEAST_DIRECT_SHARE, _SHARE_OF_BEST_BAND * shares.max(1, keepdims=True))
    # An echo may cancel the direct sound in one band.
    faint[:, 1:-1] &= faint[:, :-2] | faint[:, 2:]
    groups = np.cumsum(faint, axis=1)
    return ~faint & (groups == np.take_along_axis(groups, shares.argmax(1)[:, None], 1))


def _floor_and_decay(channel: np.ndarray, rate: int) -> tuple[float, float]:
    """Return one channel's level above its noise floor in dB, and its reverberation time in seconds."""
    step = round(_LEVEL_SECONDS * rate)
    changes = np.diff(channel[: len(channel) // step * step].reshape(-1, step))  # differencing discounts rumble
    powers = np.einsum("ij,ij->i", changes, changes).astype(float)
    powers = powers[powers > 1e-12 * powers.max()]  # digital silence is no noise floor
    if powers.size <= _DECAY_LEVELS:
        return 0.0, np.nan
    levels = 10 * np.log10(powers)
    floor = 10 * np.log10(np.quantile(powers, _FLOOR_QUANTILE))
    falls = (levels[:-_DECAY_LEVELS] - levels[_DECAY_LEVELS:])[levels[:-_DECAY_LEVELS] > floor + _HEADROOM_DB]
    free_fall = np.quantile(falls, 1 - _FREE_DECAY_SHARE) if len(falls) > 2 / _FREE_DECAY_SHARE else np.nan
    rt60 = 60 * _DECAY_LEVELS * _LEVEL_SECONDS / free_fall if free_fall > 1 else np.nan
    return 10 * np.log10((powers**2).sum() / powers.sum()) - floor, rt60
