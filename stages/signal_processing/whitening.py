"""From audio to whitened frames."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..core import evenly, fast_length, in_threads, rfft
from .direct_sound import first_arrivals
from .excerpts import STEP_SECONDS, Excerpts
from .frames import Frames, band_mask
from .onsets import find_sounds
from .options import SignalOptions
from .static_frames import affordable, static_frames, static_segments

SHORTEST_FRAME_SECONDS = 0.064
# Frames times pairs. Large arrays get fewer frames, each of which holds far more evidence.
_CORRELATION_BUDGET = 1_000_000
_BATCH_SAMPLES = 2**18
_FLOOR_FRAMES = 48
# A bin counts by how far it exceeds this share of its size just before: the direct sound arrives first.
_PRECEDENCE = 0.5


def whitened_frames(excerpts: Excerpts, options: SignalOptions | None = None, *, every_frame: bool = False) -> Frames:
    """One frame for each static segment or separate sound, or one every hop; of too many, the liveliest of each run."""
    options = options or SignalOptions()
    if len(segments := static_segments(excerpts, options)):
        return static_frames(excerpts, segments if every_frame else affordable(segments, len(excerpts.audio)), options)
    levels = excerpts.levels
    sounds = find_sounds(excerpts, options)
    separate = options.sound == "separate" or (options.sound == "auto" and sounds.separate)
    seconds = options.frame_seconds or SHORTEST_FRAME_SECONDS
    half = round(seconds * excerpts.rate / 2)
    length = 2 * fast_length(half + separate * sounds.length // 2)
    hop = max(round(options.hop_seconds * excerpts.rate), 1)
    centres = sounds.centres if separate else np.arange(0, excerpts.audio.shape[1], hop)
    starts = centres - length // 2
    starts = starts[(starts >= 0) & (starts + length <= excerpts.audio.shape[1])]
    starts = starts[excerpts.seconds(starts + length - 1) - excerpts.seconds(starts) < length / excerpts.rate]

    channels = len(excerpts.audio)
    most = min(options.max_frames, max(2 * _CORRELATION_BUDGET // max(channels * (channels - 1), 1), 200))
    if len(starts) > most and not every_frame:
        steps = np.minimum((starts + length // 2) // round(STEP_SECONDS * excerpts.rate), len(levels) - 1)
        smooth = np.convolve(levels, np.ones(8) / 8, "same")
        merit = smooth[steps] - 0.5 * smooth[np.maximum(steps - 12, 0)]
        starts = starts[[run[merit[run].argmax()] for run in np.array_split(np.arange(len(starts)), most)]]

    ramp = np.sin(np.pi / 2 * (np.arange(half) + 0.5) / half) ** 2
    window = np.concatenate([ramp, np.ones(length - 2 * half), ramp[::-1]]).astype(np.float32)
    mask = band_mask(length, excerpts.rate, options.band)
    spectra = _whiten(excerpts, starts, window, separate, mask)
    frames = Frames(spectra, excerpts.seconds(starts + length // 2), excerpts.rate, separate, seconds)
    if separate:
        frames = replace(frames, echoing=_unit_spectra(excerpts.audio, starts, window, mask))
    return frames


def _unit_spectra(audio: np.ndarray, starts: np.ndarray, window: np.ndarray, mask: np.ndarray) -> np.ndarray:
    """(frames, channels, bins)."""
    spectra = rfft(sliding_window_view(audio, len(window), axis=1)[:, starts] * window).transpose(1, 0, 2)
    return spectra * (mask / (np.abs(spectra) + np.float32(1e-18)))


def _whiten(excerpts: Excerpts, starts: np.ndarray, window: np.ndarray, separate: bool, mask: np.ndarray) -> np.ndarray:
    """Spectra of unit magnitude, less what was already there: steady noise, echoes and reverberation."""
    spectra = np.zeros((len(starts), len(excerpts.audio), len(mask)), np.complex64)
    if not len(starts):
        return spectra
    views = sliding_window_view(excerpts.audio, len(window), axis=1)
    # A tone such as hum never falls below its own size, while all other sound comes and goes.
    sample = np.abs(rfft(views[:, starts[evenly(len(starts), _FLOOR_FRAMES)]] * window))
    floor = np.sort(sample, axis=1)[:, sample.shape[1] // 8, None]
    count = _BATCH_SAMPLES // views[:, 0].size + 1

    def work(at: int) -> None:
        batch, weights = starts[at : at + count], mask
        now = rfft(first_arrivals(views[:, batch] * window, excerpts.rate) if separate else views[:, batch] * window)
        size = np.abs(now) + np.float32(1e-18)
        if not separate:
            before = rfft(views[:, np.maximum(batch - len(window) // 2, 0)] * window)
            weights = np.maximum(1 - np.maximum(_PRECEDENCE * np.abs(before), floor) / size, 0) * mask
        spectra[at : at + count] = (now * (weights / size)).transpose(1, 0, 2)

    in_threads(work, range(0, len(starts), count))
    return spectra
