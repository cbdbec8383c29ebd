"""One broadband frame for each static segment: a stretch of time in which the source does not move."""

from dataclasses import replace

import numpy as np

from ..core import FEWEST_MICROPHONES, evenly, fast_length, rfft, row_medians
from .excerpts import Excerpts
from .frames import Frames, band_mask
from .impulse_responses import (
    deconvolve,
    echo_gates,
    fade_ends,
    find_first_arrivals,
    gates_at,
    hilbert_envelopes,
    is_impulse_response,
)
from .latency import are_trimmed
from .options import SignalOptions

# The default `Frames.taper` of a segment, which sets the widest lag that is searched.
_TAPER_SECONDS = 0.128
# This is added on either side of a sweep, for its faint ends.
_SWEEP_MARGIN_SECONDS = 0.15
# The least length of a room impulse response (RIR), whose first arrivals lie near its middle.
_RIR_SECONDS = 0.256
# An array that sound crosses within this time is small: it hears each echo as one more sound, from a new direction.
_SMALL_ARRAY_SECONDS = 0.001
# Runs of playback must average this many segments, to tell more than their own starts.
_SEGMENTS_IN_RUN = 4
# The samples of all segments and channels together are bounded by this, to save memory.
_MOST_SAMPLES = 16_000_000
# This many segments are kept even beyond that bound.
_ENOUGH_SEGMENTS = 60


def static_segments(excerpts: Excerpts, options: SignalOptions) -> np.ndarray:
    """Return the first and last sample (n, 2) of each known static segment, or else of each slow sweep."""
    if excerpts.stays is not None:
        segments = excerpts.samples(excerpts.stays)
        return segments[segments[:, 1] > segments[:, 0]]
    if options.sound != "auto":
        return np.zeros((0, 2), int)
    margin = round(_SWEEP_MARGIN_SECONDS * excerpts.rate)
    return np.clip(excerpts.sweeps + np.array([-margin, margin]), 0, excerpts.audio.shape[1])


def thin_segments(segments: np.ndarray, channels: int) -> np.ndarray:
    """Thin segments (n, 2) evenly to as many as fit in memory."""
    most = int(_MOST_SAMPLES / (channels * np.median(np.ptp(segments, axis=1))))
    return segments[evenly(len(segments), max(most, _ENOUGH_SEGMENTS))]


def runs_at(excerpts: Excerpts, times: np.ndarray) -> np.ndarray:
    """Return the run of playback at each of these seconds, numbered from 0 without gaps."""
    assert excerpts.runs is not None
    return np.unique(np.maximum(np.searchsorted(excerpts.runs, times), 1), return_inverse=True)[1]


def static_frames(excerpts: Excerpts, segments: np.ndarray, options: SignalOptions) -> Frames:
    """Make one frame of each segment (n, 2), given by its first and last sample.

    RIRs, whether given or deconvolved, are gated to their first arrivals. Any other sound is whitened whole.
    """
    rate = excerpts.rate
    times = excerpts.seconds(segments.sum(1) // 2)
    taper = options.frame_seconds or _TAPER_SECONDS
    pieces = [excerpts.audio[:, first:last] for first, last in segments]
    length = 2 * fast_length(round(max(_RIR_SECONDS, 2 * taper) * rate / 2))
    if excerpts.played is not None:
        played = [excerpts.played[first:last] for first, last in segments]
        rirs = [deconvolve(piece, sound, length, rate, options.band) for piece, sound in zip(pieces, played)]
        origins = np.array([np.abs(sound).argmax() for sound in played]) / rate
    elif np.mean([is_impulse_response(piece, rate) for piece in pieces]) > 0.5:
        middles = np.array([int(np.median(np.abs(piece).argmax(1))) for piece in pieces])
        rirs = [_cut_around(piece, middle, length) for piece, middle in zip(pieces, middles)]
        origins = middles / rate
    else:
        # No segment may be so much longer than the rest that all frames grow with it.
        longest = int(min(np.ptp(segments, axis=1).max(), 2 * np.median(np.ptp(segments, axis=1))))
        length = max(2 * fast_length(longest // 2 + 1), length)
        mask = band_mask(length, rate, options.band)
        spectra = np.empty((len(pieces), len(excerpts.audio), len(mask)), np.complex64)
        for spectrum, piece in zip(spectra, pieces):
            spectrum[:] = _whiten(rfft(fade_ends(piece[:, :length]), length), mask, 0.0)
        return Frames(spectra, times, rate, separate=True, taper=taper, pooled=True)
    return _gated_frames(rirs, origins, times, taper, excerpts, options)


def _gated_frames(
    rirs: list[np.ndarray],
    origins: np.ndarray,
    times: np.ndarray,
    taper: float,
    excerpts: Excerpts,
    options: SignalOptions,
) -> Frames:
    """Make a frame of the first arrivals of each RIR (channels, samples), and for a small array of its early echoes.

    `origins`, `times` and `taper` are as in `Frames`.
    """
    rate = excerpts.rate
    channels, length = rirs[0].shape
    mask = band_mask(length, rate, options.band)
    envelopes = [hilbert_envelopes(rir, mask) for rir in rirs]
    onsets = np.array([find_first_arrivals(envelope, rate) for envelope in envelopes])
    # For each RIR, a list of its gated arrivals, with the direct sound first.
    gated = [[rir * gates_at(onset, length, rate)] for rir, onset in zip(rirs, onsets)]
    half_spreads = np.fmax.reduce(np.abs(onsets - row_medians(onsets)[:, None]), 1)
    crossing = 2 * float(np.nan_to_num(row_medians(half_spreads))) / rate
    small = crossing < _SMALL_ARRAY_SECONDS and channels >= FEWEST_MICROPHONES
    if small:
        for arrivals, rir, envelope, onset in zip(gated, rirs, envelopes, onsets):
            arrivals += [rir * gate for gate in echo_gates(envelope, onset, crossing, rate)]

    spectra = np.array([_whiten(rfft(arrival), mask, 0.1) for arrivals in gated for arrival in arrivals])
    echoing = np.array([rfft(rir) * mask / (np.linalg.norm(rir, axis=1, keepdims=True) + 1e-30) for rir in rirs])
    echoes = np.array([rfft(rir - arrivals[0]) * mask for rir, arrivals in zip(rirs, gated)])
    trimmed = are_trimmed(onsets, echoing, echoes, rate)
    frames = Frames(spectra, times, rate, separate=True, taper=taper, pooled=True, trimmed=trimmed)
    if small:
        return replace(frames, times=times.repeat([len(arrivals) for arrivals in gated]))
    frames = replace(frames, echoing=echoing.astype(np.complex64), origins=origins)
    if excerpts.played is None:
        return frames
    runs = runs_at(excerpts, times)
    if len(times) < _SEGMENTS_IN_RUN * (runs.max() + 1):
        return frames
    # After deconvolution, the played sound is an impulse in the middle of the frame.
    impulse = (mask * (-1) ** np.arange(len(mask))).astype(np.complex64)
    return replace(frames, played=np.tile(impulse, (len(times), 1)), runs=runs)


def _whiten(spectra: np.ndarray, mask: np.ndarray, floor: float) -> np.ndarray:
    """Divide spectra (..., bins) by their magnitudes, to which `floor` times the largest is added."""
    magnitudes = np.abs(spectra)
    return (spectra * mask / (magnitudes + floor * magnitudes.max(-1, keepdims=True) + 1e-18)).astype(np.complex64)


def _cut_around(audio: np.ndarray, middle: int, length: int) -> np.ndarray:
    """Return (channels, length) centred on the sample `middle`, padded with silence."""
    return np.pad(audio, ((0, 0), (length // 2, length)))[:, middle : middle + length]
