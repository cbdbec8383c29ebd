"""Cutting audio into frames and whitening their spectra: the phase transform (PHAT) of GCC-PHAT."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..core import evenly, fast_length, in_threads, rfft
from .direct_sound import suppress_echoes
from .excerpts import STEP_SECONDS, Excerpts
from .frames import Frames, band_mask
from .onsets import find_sounds
from .options import SignalOptions
from .static_frames import static_frames, static_segments, thin_segments

# The default frame length. Larger arrays need longer frames.
SHORTEST_FRAME_SECONDS = 0.064
# The most frames times pairs. Large arrays get fewer frames, each of which holds far more evidence.
_CORRELATION_BUDGET = 1_000_000
# The samples that one thread transforms at a time.
_BATCH_SAMPLES = 2**18
# The noise floor is estimated from this many frames.
_FLOOR_FRAMES = 48
# The direct sound arrives first, so a bin counts by how far it exceeds this share of its magnitude just before.
_PRECEDENCE_SHARE = 0.5


def whitened_frames(excerpts: Excerpts, options: SignalOptions | None = None, *, every_frame: bool = False) -> Frames:
    """Cut the audio into frames, and whiten their spectra.

    There is one frame for each static segment, or else for each separate sound, or else for each hop.

    every_frame: keep all frames. By default, too many are thinned evenly over the recording.
    """
    options = options or SignalOptions()
    channels, samples = excerpts.audio.shape
    segments = static_segments(excerpts, options)
    if len(segments):
        return static_frames(excerpts, segments if every_frame else thin_segments(segments, channels), options)

    sounds = find_sounds(excerpts, options)
    separate = options.sound == "separate" or (options.sound == "auto" and sounds.separate)
    taper = options.frame_seconds or SHORTEST_FRAME_SECONDS
    ramp_length = round(taper * excerpts.rate / 2)
    if separate:
        length = 2 * fast_length(ramp_length + sounds.length // 2)
        centres = sounds.centres
    else:
        length = 2 * fast_length(ramp_length)
        centres = np.arange(0, samples, max(round(options.hop_seconds * excerpts.rate), 1))
    starts = centres - length // 2
    starts = starts[(starts >= 0) & (starts + length <= samples)]
    # A frame must not span a cut between two excerpts.
    starts = starts[excerpts.seconds(starts + length - 1) - excerpts.seconds(starts) < length / excerpts.rate]

    most = min(options.max_frames, max(2 * _CORRELATION_BUDGET // max(channels * (channels - 1), 1), 200))
    if len(starts) > most and not every_frame:
        starts = starts[_choose_frames(excerpts, starts + length // 2, most)]

    ramp = np.sin(np.pi / 2 * (np.arange(ramp_length) + 0.5) / ramp_length) ** 2
    window = np.concatenate([ramp, np.ones(length - 2 * ramp_length), ramp[::-1]]).astype(np.float32)
    mask = band_mask(length, excerpts.rate, options.band)
    spectra = _whiten_direct_sound(excerpts, starts, window, separate, mask)
    frames = Frames(spectra, excerpts.seconds(starts + length // 2), excerpts.rate, separate, taper)
    if separate:
        frames = replace(frames, echoing=_whiten_with_echoes(excerpts.audio, starts, window, mask))
    return frames


def _choose_frames(excerpts: Excerpts, centres: np.ndarray, count: int) -> list[int]:
    """Split the frames into `count` groups in time, and return the index of each one's loudest, favouring onsets."""
    steps = np.minimum(centres // round(STEP_SECONDS * excerpts.rate), len(excerpts.levels) - 1)
    levels = np.convolve(excerpts.levels, np.ones(8) / 8, "same")
    scores = levels[steps] - 0.5 * levels[np.maximum(steps - 12, 0)]
    return [group[scores[group].argmax()] for group in np.array_split(np.arange(len(centres)), count)]


def _whiten_with_echoes(audio: np.ndarray, starts: np.ndarray, window: np.ndarray, mask: np.ndarray) -> np.ndarray:
    """Return spectra (frames, channels, bins) of unit magnitude: the plain phase transform."""
    spectra = rfft(sliding_window_view(audio, len(window), axis=1)[:, starts] * window).transpose(1, 0, 2)
    return spectra * (mask / (np.abs(spectra) + np.float32(1e-18)))


def _whiten_direct_sound(
    excerpts: Excerpts, starts: np.ndarray, window: np.ndarray, separate: bool, mask: np.ndarray
) -> np.ndarray:
    """Return whitened spectra (frames, channels, bins), with echoes, reverberation and steady noise suppressed."""
    spectra = np.zeros((len(starts), len(excerpts.audio), len(mask)), np.complex64)
    if not len(starts):
        return spectra
    views = sliding_window_view(excerpts.audio, len(window), axis=1)
    # A low quantile of each bin finds tones such as hum, which never fade, while all other sound comes and goes.
    sample = np.abs(rfft(views[:, starts[evenly(len(starts), _FLOOR_FRAMES)]] * window))
    floor = np.sort(sample, axis=1)[:, sample.shape[1] // 8, None]
    batch_size = _BATCH_SAMPLES // views[:, 0].size + 1

    def whiten_batch(first: int) -> None:
        batch = starts[first : first + batch_size]
        windowed = views[:, batch] * window
        current = rfft(suppress_echoes(windowed, excerpts.rate) if separate else windowed)
        magnitudes = np.abs(current) + np.float32(1e-18)
        weights = mask
        if not separate:
            earlier = rfft(views[:, np.maximum(batch - len(window) // 2, 0)] * window)
            weights = np.maximum(1 - np.maximum(_PRECEDENCE_SHARE * np.abs(earlier), floor) / magnitudes, 0) * mask
        spectra[first : first + batch_size] = (current * (weights / magnitudes)).transpose(1, 0, 2)

    in_threads(whiten_batch, range(0, len(starts), batch_size))
    return spectra
