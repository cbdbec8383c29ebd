"""One broadband frame for each static segment: a stretch of time in which the source rests."""

from dataclasses import replace

import numpy as np

from ..core import FEWEST_MICROPHONES, evenly, fast_length, irfft, rfft, row_medians, running_maxima
from .excerpts import Excerpts
from .frames import Frames, band_mask
from .latency import are_trimmed
from .options import SignalOptions

# Seconds: the lags that a segment's frame can show, before `WIDEST_LAG`; and what is added for a sweep's faint ends.
_TAPER, _MARGIN = 0.128, 0.15
_RIR_SECONDS = 0.256
# The gate round a first arrival, in seconds before and after it.
_GATE = (0.0007, 0.0009)
# A first arrival reaches this share of the strongest one, and this many times the noise before it.
_FIRST_SHARE, _FIRST_NOISE = 0.15, 7.0
# It also stands this far above the RMS of these seconds before its gate, which a swell of diffuse sound does not.
_FIRST_RISE, _RISE_SECONDS = 5.0, 0.002
# And it reaches this share of anything within these seconds. Paths so alike in length meet the same obstacles, so a
# far stronger neighbour is no echo of it. On 12,800 simulated responses, 0.5 to 0.75 miss about as few.
_NEIGHBOUR_SHARE, _NEIGHBOUR_SECONDS = 0.6, 0.0011
# An array that sound crosses within the first time hears each echo within the second as a sound of its own.
_SMALL_SECONDS, _EARLY_SECONDS, _MOST_ECHOES = 0.001, 0.03, 4
# A run must hold this many segments to tell more than its own start.
_SEGMENTS_IN_RUN = 4
_MOST_SAMPLES, _ENOUGH_SEGMENTS = 16_000_000, 60


def static_segments(excerpts: Excerpts, options: SignalOptions) -> np.ndarray:
    """(n, 2) first and last samples: of those that are known, or else of slow sweeps."""
    if excerpts.stays is not None:
        segments = excerpts.samples(excerpts.stays)
        return segments[segments[:, 1] > segments[:, 0]]
    if options.sound != "auto":
        return np.zeros((0, 2), int)
    margin = round(_MARGIN * excerpts.rate)
    return np.clip(excerpts.sweeps + np.array([-margin, margin]), 0, excerpts.audio.shape[1])


def affordable(segments: np.ndarray, channels: int) -> np.ndarray:
    """Of very many long segments, as many as fit in memory, spread over the recording."""
    most = int(_MOST_SAMPLES / (channels * np.median(np.ptp(segments, axis=1))))
    return segments[evenly(len(segments), max(most, _ENOUGH_SEGMENTS))]


def runs_at(excerpts: Excerpts, times: np.ndarray) -> np.ndarray:
    """The played sound's run at each time, numbered from 0 without gaps."""
    assert excerpts.runs is not None
    return np.unique(np.maximum(np.searchsorted(excerpts.runs, times), 1), return_inverse=True)[1]


def static_frames(excerpts: Excerpts, segments: np.ndarray, options: SignalOptions) -> Frames:
    """Room impulse responses (RIRs), given or deconvolved, are gated to their first arrivals; the rest is whitened."""
    rate, times, taper = excerpts.rate, excerpts.seconds(segments.sum(1) // 2), options.frame_seconds or _TAPER
    pieces = [excerpts.audio[:, a:b] for a, b in segments]
    length = 2 * fast_length(round(max(_RIR_SECONDS, 2 * taper) * rate / 2))
    if excerpts.played is not None:
        played = [excerpts.played[a:b] for a, b in segments]
        rirs = [_deconvolved(piece, sound, length, rate, options.band) for piece, sound in zip(pieces, played)]
        origins = np.array([np.abs(sound).argmax() for sound in played]) / rate
    elif np.mean([_is_impulse(piece, rate) for piece in pieces]) > 0.5:
        middles = np.array([int(np.median(np.abs(piece).argmax(1))) for piece in pieces])
        rirs, origins = [_round(piece, middle, length) for piece, middle in zip(pieces, middles)], middles / rate
    else:
        # No segment may be so much longer than the rest that all frames grow with it.
        longest = int(min(np.ptp(segments, axis=1).max(), 2 * np.median(np.ptp(segments, axis=1))))
        length = max(2 * fast_length(longest // 2 + 1), length)
        mask = band_mask(length, rate, options.band)
        spectra = np.empty((len(pieces), len(excerpts.audio), len(mask)), np.complex64)
        for spectrum, piece in zip(spectra, pieces):
            spectrum[:] = _whitened(rfft(_faded(piece[:, :length]), length), mask, 0.0)
        return Frames(spectra, times, rate, True, taper, pooled=True)
    return _first_arrivals(rirs, origins, times, taper, excerpts, options)


def _first_arrivals(
    rirs: list[np.ndarray],
    origins: np.ndarray,
    times: np.ndarray,
    taper: float,
    excerpts: Excerpts,
    options: SignalOptions,
) -> Frames:
    rate, length = excerpts.rate, rirs[0].shape[1]
    mask = band_mask(length, rate, options.band)
    envelopes = [_envelopes(rir, mask) for rir in rirs]
    onsets = np.array([_onsets(envelope, rate) for envelope in envelopes])
    gated = [[rir * _gates(first, length, rate)] for rir, first in zip(rirs, onsets)]
    crossing = (
        2 * float(np.nan_to_num(row_medians(np.fmax.reduce(np.abs(onsets - row_medians(onsets)[:, None]), 1)))) / rate
    )
    if small := crossing < _SMALL_SECONDS and len(rirs[0]) >= FEWEST_MICROPHONES:
        for arrivals, response, envelope, first in zip(gated, rirs, envelopes, onsets):
            arrivals += [response * gate for gate in _echo_gates(envelope, first, crossing, rate)]
    spectra = np.array([_whitened(rfft(piece), mask, 0.1) for arrivals in gated for piece in arrivals])
    echoing = np.array([rfft(rir) * mask / (np.linalg.norm(rir, axis=1, keepdims=True) + 1e-30) for rir in rirs])
    echoes = np.array([rfft(rir - arrivals[0]) * mask for rir, arrivals in zip(rirs, gated)])
    frames = Frames(spectra, times, rate, True, taper, True, trimmed=are_trimmed(onsets, echoing, echoes, rate))
    if small:
        return replace(frames, times=times.repeat([len(arrivals) for arrivals in gated]))
    frames = replace(frames, echoing=echoing.astype(np.complex64), origins=origins)
    if excerpts.played is None or len(times) < _SEGMENTS_IN_RUN * ((runs := runs_at(excerpts, times)).max() + 1):
        return frames
    at_half = (mask * (-1) ** np.arange(len(mask))).astype(np.complex64)
    return replace(frames, played=np.tile(at_half, (len(times), 1)), runs=runs)


def _faded(piece: np.ndarray) -> np.ndarray:
    ends = np.minimum(np.arange(piece.shape[-1]), np.arange(piece.shape[-1])[::-1])
    return piece * np.minimum(ends / (0.02 * piece.shape[-1]), 1).astype(np.float32)


def _whitened(spectra: np.ndarray, mask: np.ndarray, floor: float) -> np.ndarray:
    sizes = np.abs(spectra)
    return (spectra * mask / (sizes + floor * sizes.max(-1, keepdims=True) + 1e-18)).astype(np.complex64)


def _deconvolved(
    piece: np.ndarray, played: np.ndarray, length: int, rate: int, band: tuple[float, float]
) -> np.ndarray:
    """Responses (channels, length), with no lag at the middle. Where little was played, little is divided."""
    size = 2 * fast_length((len(played) + length) // 2 + 1)
    source = rfft(_faded(played), size)
    powers = np.abs(source) ** 2
    edges = np.arange(0, len(powers), max(len(powers) // 64, 1))
    smooth = np.interp(np.arange(len(powers)), edges + edges[1] / 2, np.add.reduceat(powers, edges) / edges[1])
    inverse = source.conj() * band_mask(size, rate, band) / (powers + 0.3 * smooth + 1e-3 * powers.mean() + 1e-30)
    return np.roll(irfft(rfft(_faded(piece), size) * inverse, size), length // 2, axis=1)[:, :length]


def _is_impulse(piece: np.ndarray, rate: int) -> bool:
    """Whether the sound's peak towers over it, with next to nothing a few milliseconds before."""
    sizes = np.abs(piece)
    peaks, before = sizes.max(1), np.arange(sizes.shape[1]) < sizes.argmax(1)[:, None] - 0.03 * rate
    return bool(
        np.median(peaks / (piece.std(1) + 1e-30)) > 12 and np.median((sizes * before).max(1) / (peaks + 1e-30)) < 0.2
    )


def _round(piece: np.ndarray, middle: int, length: int) -> np.ndarray:
    return np.pad(piece, ((0, 0), (length // 2, length)))[:, middle : middle + length]


def _envelopes(rirs: np.ndarray, mask: np.ndarray) -> np.ndarray:
    """Soft band edges keep an envelope from ringing ahead of an arrival."""
    within = (np.cumsum(mask) - 0.5) / max(mask.sum(), 1)
    edges = np.sin(np.pi / 2 * np.clip(np.minimum(within / 0.25, (1 - within) / 0.4), 0, 1)) ** 2
    return np.abs(np.fft.ifft(rfft(rirs) * mask * edges, rirs.shape[1]))


def _onsets(envelopes: np.ndarray, rate: int) -> np.ndarray:
    """(channels,) the sample of each first arrival, though an echo may be stronger; NaN for only noise."""
    reach, top = max(round(_GATE[0] * rate), 1), envelopes.max(1, keepdims=True)
    noise = np.median(envelopes[:, : envelopes.shape[1] // 3], axis=1, keepdims=True)
    first = envelopes >= np.minimum(np.maximum(_FIRST_SHARE * top, _FIRST_NOISE * noise), top)
    first &= envelopes >= np.roll(envelopes, -1, axis=1)
    first &= envelopes > _NEIGHBOUR_SHARE * running_maxima(envelopes, max(round(_NEIGHBOUR_SECONDS * rate), 1))
    rises = np.where(first, envelopes / _rms_before(envelopes, reach, round(_RISE_SECONDS * rate)), 0)
    sharp = rises >= np.minimum(_FIRST_RISE, rises.max(1, keepdims=True))
    return np.where(top[:, 0] > _FIRST_NOISE * noise[:, 0], sharp.argmax(1), np.nan)


def _rms_before(envelopes: np.ndarray, gap: int, width: int) -> np.ndarray:
    """At each sample, over the `width` samples that end `gap` before it."""
    energies = np.pad(np.cumsum(envelopes**2, axis=1, dtype=float), ((0, 0), (gap + width, 0)))
    length = envelopes.shape[1]
    return np.sqrt((energies[:, width : width + length] - energies[:, :length]) / width) + 1e-30


def _gates(centres: np.ndarray, length: int, rate: int, wider: float = 0.0) -> np.ndarray:
    """A window (channels, length) round each of these samples, flat for `wider` seconds either side."""
    seconds = (np.arange(length) - centres[:, None]) / rate
    beyond = np.maximum(np.abs(seconds) - wider, 0) / np.where(seconds < 0, *_GATE)
    return np.nan_to_num(np.cos(np.pi / 2 * np.minimum(beyond, 1) ** 2) ** 2)


def _echo_gates(envelopes: np.ndarray, onsets: np.ndarray, crossing: float, rate: int) -> list[np.ndarray]:
    """Windows round the clearest early echoes. To a small array each is one more sound, from a new direction."""
    reach, total = (
        round((crossing + _GATE[1]) * rate),
        np.convolve((envelopes**2).sum(0), np.ones(round(crossing * rate) + 1), "same"),
    )
    after = np.arange(len(total)) - np.nan_to_num(row_medians(onsets))
    around = np.convolve(total, np.ones(8 * reach + 1) / (8 * reach + 1), "same")
    clear = (total >= running_maxima(total, reach)) & (after > 2 * reach) & (after < _EARLY_SECONDS * rate)
    peaks = np.flatnonzero(clear & (total > 1.5 * around) & (total > 1e-3 * total.max()))
    return [
        _gates(np.array([at]), len(total), rate, crossing / 2) for at in peaks[np.argsort(-total[peaks])[:_MOST_ECHOES]]
    ]
