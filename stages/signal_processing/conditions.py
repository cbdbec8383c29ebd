"""How well each channel hears the source, from the audio and its arrivals alone. No geometry enters it."""

from dataclasses import dataclass

import numpy as np

from ..core import Arrivals, rfft
from .excerpts import STEP_SECONDS, Excerpts

# A walker's range changes by a centimetre in such a frame, which keeps it coherent.
_FRAME_SECONDS, _MOMENTS, _BANDS = 0.032, 160, 10
# The least share of direct sound that counts in a band: outright, and of that in the best band.
_FAINTEST, _IN_BAND = 0.003, 0.15
# Levels are taken over so many seconds, and the floor is what this share of them stay below.
_LEVEL_SECONDS, _FLOOR = 0.048, 0.02
# A decay is taken over so many levels, and needs so many decibels over the floor. The fastest share are free decays.
_DECAY_LEVELS, _HEADROOM_DB, _FREE = 3, 12.0, 0.05


@dataclass(frozen=True)
class Conditions:
    """Each is (channels, ...), and NaN where it could not be measured.

    direct: dB of the direct sound over all else that is heard with it, in the moments that have arrivals.
    band: (channels, 2) the Hz between which that direct sound shows.
    above_floor: dB of the loud moments over the quietest. A sound without pauses has next to none.
    reverberation: the seconds in which sound dies away by 60 dB, as its pauses show.
    followed: one share, of the sound's energy, that comes in moments with arrivals.
    """

    direct: np.ndarray
    band: np.ndarray
    above_floor: np.ndarray
    reverberation: np.ndarray
    followed: float


def measure_conditions(
    excerpts: Excerpts, arrivals: Arrivals, signs: np.ndarray, band: tuple[float, float], speed: float, reach: float
) -> Conditions:
    """signs: (channels,) their polarities. reach: the seconds either side of an event for which its arrivals hold."""
    length = 2 * round(_FRAME_SECONDS * excerpts.rate / 2)
    hertz = np.fft.rfftfreq(length, 1 / excerpts.rate)
    edges = np.geomspace(max(band[0], min(hertz[2], band[1] / 2)), band[1], _BANDS + 1)
    bands = (np.searchsorted(edges, hertz) == np.arange(1, _BANDS + 1)[:, None]).astype(np.float32).T
    centres, lags = _loud_moments(excerpts, arrivals, reach)
    spectra = _aligned_spectra(excerpts, centres, np.nan_to_num(lags) / speed * excerpts.rate, length) * signs[:, None]
    powers, followed = np.abs(spectra) ** 2 @ bands, np.isfinite(lags).any(1)
    shares = _direct_shares(spectra * np.isfinite(lags)[..., None], bands, powers[followed].sum(0) + 1e-30)
    heard = _round_the_best(shares)
    widths = heard * bands.sum(0)
    direct = np.clip((shares * widths).sum(1) / np.where(heard.any(1), widths.sum(1), np.nan), 0, 0.99)
    spans = np.array([[edges[:-1][row][0], edges[1:][row][-1]] if row.any() else [np.nan] * 2 for row in heard])
    energies = (powers / (powers.sum(0) + 1e-30)).sum((1, 2))
    share = float(energies[followed].sum() / (energies.sum() + 1e-30))
    return Conditions(10 * np.log10(direct / (1 - direct)), spans, *_floor_and_decay(excerpts), share)


def _loud_moments(excerpts: Excerpts, arrivals: Arrivals, reach: float) -> tuple[np.ndarray, np.ndarray]:
    """The loudest of each stretch, in samples (moments,), and its lags (moments, channels) in metres."""
    assert arrivals.times is not None
    offsets = STEP_SECONDS * np.arange(-int(reach / STEP_SECONDS), int(reach / STEP_SECONDS) + 1)
    samples = excerpts.samples((arrivals.times[:, None] + offsets).ravel())
    levels = excerpts.levels[np.minimum(samples // round(STEP_SECONDS * excerpts.rate), len(excerpts.levels) - 1)]
    # A sweep passes through its band over a whole static segment, and a clap is over at once.
    count = min(len(arrivals.times) * max(round(reach / _FRAME_SECONDS / 2), 1), _MOMENTS)
    stretches = np.array_split(np.arange(len(samples)), count) if count else []
    chosen = np.array([stretch[levels[stretch].argmax()] for stretch in stretches], int)
    return samples[chosen], arrivals.centred[chosen // len(offsets)]


def _aligned_spectra(excerpts: Excerpts, centres: np.ndarray, lags: np.ndarray, length: int) -> np.ndarray:
    """(moments, channels, bins), with each channel taken its lag in samples later."""
    whole = np.rint(lags).astype(int)
    starts = centres[:, None] + whole - length // 2
    at = np.clip(starts[..., None] + np.arange(length), 0, excerpts.audio.shape[1] - 1)
    frames = excerpts.audio[np.arange(lags.shape[1])[:, None], at] * np.hanning(length).astype(np.float32)
    turns = (2 * np.pi * (lags - whole)[..., None] * np.fft.rfftfreq(length)).astype(np.float32)
    return rfft(frames) * (np.cos(turns) + 1j * np.sin(turns))


def _direct_shares(spectra: np.ndarray, bands: np.ndarray, totals: np.ndarray) -> np.ndarray:
    """(channels, bands) of the power `totals`. Two channels are coherent by the root of the product of their shares."""
    count = spectra.shape[1]
    by_bin = spectra.transpose(2, 1, 0)
    cross = ((by_bin @ by_bin.conj().transpose(0, 2, 1)).real.T @ bands) * (1 - np.eye(count))[..., None]
    coherence = np.maximum(cross / np.sqrt(totals[:, None] * totals), 0)
    own = coherence.sum(1)
    others = (own.sum(0) - 2 * own) / ((count - 1) * (count - 2))
    return (own / (count - 1)) ** 2 / np.maximum(others, _FAINTEST)


def _round_the_best(shares: np.ndarray) -> np.ndarray:
    """(channels, bands) true in one unbroken run of bands, since arrivals also suit some noise by chance."""
    faint = shares <= np.maximum(_FAINTEST, _IN_BAND * shares.max(1, keepdims=True))
    # An echo may cancel the direct sound in one band.
    faint[:, 1:-1] &= faint[:, :-2] | faint[:, 2:]
    runs = np.cumsum(faint, axis=1)
    return ~faint & (runs == np.take_along_axis(runs, shares.argmax(1)[:, None], 1))


def _floor_and_decay(excerpts: Excerpts) -> tuple[np.ndarray, np.ndarray]:
    """`above_floor` and `reverberation`. Differencing discounts rumble, and digital silence is no floor."""
    step, found = round(_LEVEL_SECONDS * excerpts.rate), []
    for channel in excerpts.audio:
        changes = np.diff(channel[: len(channel) // step * step].reshape(-1, step))
        powers = np.einsum("ij,ij->i", changes, changes).astype(float)
        if (sounding := powers[powers > 1e-12 * powers.max()]).size <= _DECAY_LEVELS:
            found.append((0.0, np.nan))
            continue
        levels, floor = 10 * np.log10(sounding), 10 * np.log10(np.quantile(sounding, _FLOOR))
        falls = (levels[:-_DECAY_LEVELS] - levels[_DECAY_LEVELS:])[levels[:-_DECAY_LEVELS] > floor + _HEADROOM_DB]
        fastest = np.quantile(falls, 1 - _FREE) if len(falls) > 2 / _FREE else np.nan
        seconds = 60 * _DECAY_LEVELS * _LEVEL_SECONDS / fastest if fastest > 1 else np.nan
        found.append((10 * np.log10((sounding**2).sum() / sounding.sum()) - floor, seconds))
    above_floor, reverberation = np.array(found).T
    return above_floor, reverberation
