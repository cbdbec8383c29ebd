"""Streaming tracks side by side at one sample rate."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

import numpy as np
import soxr

from ..core import WORKERS, InputError

BLOCK_SECONDS = 2


@dataclass(frozen=True)
class Track:
    """The channels of one file, which share a clock.

    read: returns a fresh iterator over float blocks (samples, channels).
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
        return self.start + self.samples / self.rate * self.stretch


class Faults:
    """Counts, for each channel, what a reader has seen of clipping and of samples that are not numbers."""

    def __init__(self, width: int) -> None:
        self.peak, self.at_peak, self.invalid = np.zeros(width), np.zeros(width, int), np.zeros(width, int)
        self.samples = 0

    def inspected(self, block: np.ndarray) -> np.ndarray:
        sizes = np.abs(block)
        if not sizes.max() < 1e12:
            bad = ~(sizes < 1e12)
            block[bad] = sizes[bad] = 0
            self.invalid += bad.sum(1)
        peak = sizes.max(1)
        self.at_peak[peak > 1.001 * self.peak] = 0
        self.peak = np.maximum(self.peak, peak)
        for k in np.flatnonzero(peak >= 0.999 * self.peak):
            self.at_peak[k] += np.count_nonzero(sizes[k] >= np.float32(0.999 * self.peak[k]))
        self.samples += block.shape[1]
        return block


def _resampled(track: Track, rate: int, faults: Faults) -> Iterator[np.ndarray]:
    """Not a method: a reader in a cycle with its generator would keep soxr's stream alive until exit."""
    native, width = track.rate / track.stretch, len(track.channels)
    resampler = soxr.ResampleStream(native, rate, width) if native != rate else None
    bias = None
    for block in track.read():
        if not len(block):
            continue
        block = faults.inspected(np.array(block.T, np.float32, order="C"))
        # A constant offset would otherwise turn the track's start and end into clicks.
        bias = block.mean(1, keepdims=True) if bias is None else bias
        block -= bias
        yield resampler.resample_chunk(np.ascontiguousarray(block.T)).T if resampler else block
    if resampler:
        yield resampler.resample_chunk(np.zeros((0, width), np.float32), last=True).T


class TrackReader:
    """One track on the common clock, from time `start` on, padded with silence. It notes faults as it reads."""

    def __init__(self, track: Track, rate: int, start: float) -> None:
        self.faults = Faults(len(track.channels))
        self._blocks = _resampled(track, rate, self.faults)
        lead = round((track.start - start) * rate)
        self._silence, self._skip = max(lead, 0), max(-lead, 0)
        self._pending = np.zeros((len(track.channels), 0), np.float32)

    def take(self, count: int) -> np.ndarray:
        """The next (channels, count) samples."""
        taken = np.zeros((len(self._pending), count), np.float32)
        filled = min(self._silence, count)
        self._silence -= filled
        while filled < count:
            if not self._pending.size:
                if (block := next(self._blocks, None)) is None:
                    break
                self._pending, self._skip = block[:, self._skip :], max(self._skip - block.shape[1], 0)
            part, self._pending = self._pending[:, : count - filled], self._pending[:, count - filled :]
            taken[:, filled : filled + part.shape[1]] = part
            filled += part.shape[1]
        return taken


def side_by_side(readers: Sequence[TrackReader], length: int, count: int) -> Iterator[np.ndarray]:
    """`count` blocks (all channels, length)."""
    with ThreadPoolExecutor(WORKERS) as pool:
        for _ in range(count):
            yield np.concatenate(list(pool.map(lambda reader: reader.take(length), readers)))


def track_of(audio: np.ndarray, rate: float, name: str = "array") -> Track:
    """Audio (samples, channels) in memory."""
    if np.ndim(audio) != 2 or not np.size(audio):
        raise InputError(f"audio must have shape (samples, channels), not {np.shape(audio)}")
    names = tuple(f"mic{k + 1}" for k in range(audio.shape[1]))
    return Track(name, names, rate, len(audio), lambda: (audio[at : at + 2**15] for at in range(0, len(audio), 2**15)))


def spliced(track: Track, at: int, count: int) -> Track:
    """The track with `count` samples of silence put in at sample `at`; or, if negative, as many taken out."""

    def read() -> Iterator[np.ndarray]:
        first = 0
        for block in track.read():
            yield block[: max(at - first, 0)]
            if count > 0 and first <= at < first + len(block):
                yield np.zeros((count, block.shape[1]), block.dtype)
            yield block[max(at - min(count, 0) - first, 0) :]
            first += len(block)

    return replace(track, samples=track.samples + count, read=read)


def abreast(tracks: Sequence[Track]) -> Track:
    """One track with the channels of all, at the first one's rate, from the earliest start."""
    if len(tracks) == 1:
        return replace(tracks[0], start=0.0)
    rate, start = round(tracks[0].rate), min(track.start for track in tracks)
    samples = round((max(track.end for track in tracks) - start) * rate)

    def read() -> Iterator[np.ndarray]:
        readers = [TrackReader(track, rate, start) for track in tracks]
        for at in range(0, samples, rate):
            yield np.concatenate([reader.take(min(rate, samples - at)) for reader in readers]).T

    return Track(tracks[0].name, tuple(name for track in tracks for name in track.channels), rate, samples, read)
