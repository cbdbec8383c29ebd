"""Tracks of audio, and streaming them side by side at one sample rate."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

import numpy as np
import soxr

from ..core import WORKERS, InputError

# A recording is read, and kept or dropped, in blocks of this length.
BLOCK_SECONDS = 2


@dataclass(frozen=True)
class Track:
    """The channels of one file, which share a clock.

    name: what messages call the file.
    channels: the channels' names.
    rate: the nominal sample rate in Hz.
    samples: the length of each channel.
    read: returns a fresh iterator over blocks (samples, channels), of floats or of integers.
    start, stretch: sample n was taken at `start + n / rate * stretch` seconds on the common clock.
    """

    name: str
    channels: tuple[str, ...]
    rate: float
    samples: int
    read: Callable[[], Iterator[np.ndarray]]
    start: float = 0.0
    stretch: float = 1.0

    @property
    def end(self) -> float:
        """The time at which the track ends, in seconds on the common clock."""
        return self.start + self.samples / self.rate * self.stretch


class Faults:
    """Running counts of the clipped and invalid samples in one track.

    peak: (channels,) the largest magnitude so far.
    at_peak: (channels,) how many samples came within 0.1% of it.
    invalid: (channels,) how many samples were NaN, infinite or absurdly large.
    samples: how many samples of each channel have been seen.
    """

    def __init__(self, channels: int) -> None:
        self.peak = np.zeros(channels)
        self.at_peak = np.zeros(channels, int)
        self.invalid = np.zeros(channels, int)
        self.samples = 0

    def count_and_clean(self, block: np.ndarray) -> None:
        """Add a block (channels, samples) to the counts, and set its invalid samples to zero in place."""
        magnitudes = np.abs(block)
        if not magnitudes.max() < 1e12:  # negated, so that NaN counts too
            invalid = ~(magnitudes < 1e12)
            block[invalid] = magnitudes[invalid] = 0
            self.invalid += invalid.sum(1)
        peak = magnitudes.max(1)
        self.at_peak[peak > 1.001 * self.peak] = 0
        self.peak = np.maximum(self.peak, peak)
        for k in np.flatnonzero(peak >= 0.999 * self.peak):
            self.at_peak[k] += np.count_nonzero(magnitudes[k] >= np.float32(0.999 * self.peak[k]))
        self.samples += block.shape[1]


def unit_of(block: np.ndarray) -> float:
    """Return the factor that brings a block's full scale to 1. Only integer samples need one."""
    return 2.0 ** (1 - 8 * block.itemsize) if block.dtype.kind in "iu" else 1.0


# This is no method of TrackReader: a reader in a cycle with its generator would keep soxr's stream alive until exit.
def _resample(track: Track, rate: int, faults: Faults) -> Iterator[np.ndarray]:
    """Yield the track in blocks (channels, samples) at `rate` Hz of the common clock, and count its faults."""
    true_rate = track.rate / track.stretch
    channels = len(track.channels)
    resampler = soxr.ResampleStream(true_rate, rate, channels) if true_rate != rate else None
    dc_offset = None
    for block in track.read():
        if not len(block):
            continue
        unit = np.float32(unit_of(block))
        block = np.array(block.T, np.float32, order="C")
        block *= unit
        faults.count_and_clean(block)
        # A constant offset would otherwise turn the track's start and end into clicks.
        if dc_offset is None:
            dc_offset = block.mean(1, keepdims=True)
        if block[:, 0].any() or block.any():  # a gap stays silent; one sample mostly shows that this is none
            block -= dc_offset
        yield resampler.resample_chunk(np.ascontiguousarray(block.T)).T if resampler else block
    if resampler:
        yield resampler.resample_chunk(np.zeros((0, channels), np.float32), last=True).T


class TrackReader:
    """A stream of one track at `rate` Hz, from `start` seconds of the common clock on, padded with silence.

    faults: those of the samples that have been read so far.
    """

    def __init__(self, track: Track, rate: int, start: float) -> None:
        self.faults = Faults(len(track.channels))
        self._blocks = _resample(track, rate, self.faults)
        lead = round((track.start - start) * rate)
        self._samples_to_pad = max(lead, 0)
        self._samples_to_skip = max(-lead, 0)
        self._pending = np.zeros((len(track.channels), 0), np.float32)

    def take(self, count: int) -> np.ndarray:
        """Read the next samples, as (channels, count)."""
        taken = np.zeros((len(self._pending), count), np.float32)
        filled = min(self._samples_to_pad, count)
        self._samples_to_pad -= filled
        while filled < count:
            if not self._pending.size:
                block = next(self._blocks, None)
                if block is None:
                    break
                self._pending = block[:, self._samples_to_skip :]
                self._samples_to_skip = max(self._samples_to_skip - block.shape[1], 0)
            part = self._pending[:, : count - filled]
            self._pending = self._pending[:, count - filled :]
            taken[:, filled : filled + part.shape[1]] = part
            filled += part.shape[1]
        return taken


def read_blocks(readers: Sequence[TrackReader], length: int, count: int) -> Iterator[np.ndarray]:
    """Yield `count` blocks (channels, length), each with the channels of all the readers."""
    with ThreadPoolExecutor(WORKERS) as pool:
        for _ in range(count):
            yield np.concatenate(list(pool.map(lambda reader: reader.take(length), readers)))


def track_of(audio: np.ndarray, rate: float, name: str = "array") -> Track:
    """Make a track of audio (samples, channels) that is in memory."""
    if np.ndim(audio) != 2 or not np.size(audio):
        raise InputError(f"audio must have shape (samples, channels), not {np.shape(audio)}")
    names = tuple(f"mic{k + 1}" for k in range(audio.shape[1]))
    return Track(name, names, rate, len(audio), lambda: (audio[at : at + 2**15] for at in range(0, len(audio), 2**15)))


def splice_track(track: Track, at: int, count: int) -> Track:
    """Insert `count` samples of silence at sample `at`; or, if `count` is negative, remove as many from there on."""
    resume = at - min(count, 0)

    def read() -> Iterator[np.ndarray]:
        first = 0
        for block in track.read():
            yield block[: max(at - first, 0)]
            if count > 0 and first <= at < first + len(block):
                yield np.zeros((count, block.shape[1]), block.dtype)
            yield block[max(resume - first, 0) :]
            first += len(block)

    return replace(track, samples=track.samples + count, read=read)


def merge_tracks(tracks: Sequence[Track]) -> Track:
    """Merge tracks into one with all their channels, at the first one's rate, from the earliest start."""
    if len(tracks) == 1:
        return replace(tracks[0], start=0.0)
    rate = round(tracks[0].rate)
    start = min(track.start for track in tracks)
    samples = round((max(track.end for track in tracks) - start) * rate)

    def read() -> Iterator[np.ndarray]:
        readers = [TrackReader(track, rate, start) for track in tracks]
        for first in range(0, samples, rate):
            yield np.concatenate([reader.take(min(rate, samples - first)) for reader in readers]).T

    return Track(tracks[0].name, tuple(name for track in tracks for name in track.channels), rate, samples, read)
