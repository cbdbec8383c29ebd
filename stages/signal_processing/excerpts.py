"""Reading a recording of any length into a bounded amount of memory."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..core import evenly
from .audio import BLOCK_SECONDS, Faults, Track, TrackReader, read_blocks, track_of
from .options import SignalOptions
from .sweeps import find_sweeps

# The time between two values of `Excerpts.levels`.
STEP_SECONDS = 0.004
# A long recording that must not be cut finely is kept as this many unbroken stretches.
_UNBROKEN_STRETCHES = 4


@dataclass(frozen=True)
class Excerpts:
    """The audio that is kept in memory: blocks of equal length, which need not be adjacent in the recording.

    audio: (channels, samples) the blocks, end to end.
    rate: the sample rate in Hz.
    starts: (blocks,) when each block began in the recording, in seconds.
    played: (samples,) what the loudspeaker played, roughly aligned with `audio`.
    runs: when each unbroken run of that playback began, in seconds.
    stays: (n, 2) the start and end of each known static segment, in which the source did not move, in seconds.
    """

    audio: np.ndarray
    rate: int
    starts: np.ndarray
    played: np.ndarray | None = None
    runs: np.ndarray | None = None
    stays: np.ndarray | None = None

    @classmethod
    def of(cls, samples: np.ndarray, sample_rate: float, options: SignalOptions | None = None) -> "Excerpts":
        """Resample audio (samples, channels) that is in memory, and bound its length."""
        track = track_of(samples, sample_rate)
        excerpts, _ = read_excerpts([track], options or SignalOptions(), 0.0, track.end)
        return excerpts

    def seconds(self, samples: np.ndarray) -> np.ndarray:
        """Convert indices into `audio` to times in the recording."""
        block, within = np.divmod(samples, BLOCK_SECONDS * self.rate)
        return self.starts[block] + within / self.rate

    def samples(self, seconds: np.ndarray) -> np.ndarray:
        """Convert times in the recording to indices into `audio`. A time that was not kept maps to the next kept."""
        block = np.maximum(np.searchsorted(self.starts, seconds, "right") - 1, 0)
        within = np.clip(seconds - self.starts[block], 0, BLOCK_SECONDS)
        return np.rint((block * BLOCK_SECONDS + within) * self.rate).astype(int)

    @cached_property
    def sweeps(self) -> np.ndarray:
        """The first and last sample (n, 2) of each slow sweep, if the sound consists of those."""
        if self.played is not None:
            return find_sweeps([self.played], self.rate)
        return find_sweeps([self.audio[k] for k in evenly(len(self.audio), 3)], self.rate)

    @cached_property
    def levels(self) -> np.ndarray:
        """The level in dB every `STEP_SECONDS`, averaged over the channels with their gains evened out."""
        step = round(STEP_SECONDS * self.rate)
        total = np.zeros(self.audio.shape[1] // step)
        for channel in self.audio:
            changes = np.diff(channel[: len(total) * step].reshape(-1, step))  # differencing discounts rumble
            powers = np.einsum("ij,ij->i", changes, changes)
            total += powers / (powers.mean() + 1e-30) / len(self.audio)
        return 10 * np.log10(np.convolve(total, [0.25, 0.5, 0.25], "same") + 1e-7)

    def channels(self, chosen: np.ndarray) -> "Excerpts":
        """Keep only the channels with these indices, which must rise."""
        return self if len(chosen) == len(self.audio) else replace(self, audio=self.audio[chosen])


class _KeptBlock(NamedTuple):
    """A block that is in memory. The one that sorts first is dropped first.

    priority: higher for a block that is more worth keeping.
    part: the part of the recording that it lies in. Every part keeps at least one block.
    number: its place in the recording.
    slot: its place in memory.
    """

    priority: float
    part: int
    number: int
    slot: int


def read_excerpts(
    tracks: Sequence[Track],
    options: SignalOptions,
    start: float,
    end: float,
    progress: Callable[[float], None] = lambda share: None,
    *,
    unbroken: bool = False,
) -> tuple[Excerpts, list[Faults]]:
    """Read the audio from `start` to `end` seconds; if that exceeds `options.max_seconds`, keep its loudest blocks.

    progress: is called with the share that has been read.
    unbroken: keep a few long stretches instead, since a static segment is of little use in part.

    Returns the excerpts, and the faults seen in each track.
    """
    readers = [TrackReader(track, options.rate, start) for track in tracks]
    length = BLOCK_SECONDS * options.rate
    count = math.ceil((end - start) / BLOCK_SECONDS)
    capacity = min(count, math.ceil(options.max_seconds / BLOCK_SECONDS))
    store = np.zeros((sum(len(track.channels) for track in tracks), capacity, length), np.float32)
    kept: list[_KeptBlock] = []
    for number, block in enumerate(read_blocks(readers, length, count)):
        block[:, max(round((end - start) * options.rate) - number * length, 0) :] = 0
        if unbroken or count <= capacity:
            priority = float(number * _UNBROKEN_STRETCHES % count < capacity)
            part = 0
        else:
            priority = float(np.median(np.diff(block).var(1)))
            # Half of the capacity is shared out evenly over time, so that one loud passage cannot take it all.
            part = number * (capacity // 2) // count
        kept.append(_KeptBlock(priority, part, number, slot=len(kept)))
        if len(kept) > capacity:
            _drop_weakest(kept)
        if kept[-1].number == number:
            store[:, kept[-1].slot] = block
        progress((number + 1) / count)
    for channel in store:
        channel[:] = channel[[entry.slot for entry in kept]]
    starts = start + BLOCK_SECONDS * np.array([entry.number for entry in kept], float)
    return Excerpts(store.reshape(len(store), -1), options.rate, starts), [reader.faults for reader in readers]


def _drop_weakest(kept: list[_KeptBlock]) -> None:
    """Remove the block of lowest priority that is not alone in its part, and give its slot to the newest block."""
    blocks_in_part = Counter(entry.part for entry in kept)
    weakest = min(entry for entry in kept if blocks_in_part[entry.part] > 1)
    newest = kept[-1]
    kept.remove(weakest)
    if newest is not weakest:
        kept[-1] = newest._replace(slot=weakest.slot)


def read_chunks(tracks: Sequence[Track], options: SignalOptions, start: float, end: float) -> Iterator[Excerpts]:
    """Read all audio from `start` to `end` seconds, in successive chunks of at most `options.max_frames` frames."""
    readers = [TrackReader(track, options.rate, start) for track in tracks]
    count = math.ceil((end - start) / BLOCK_SECONDS)
    # The correlations of a chunk grow with the square of the channels.
    frames = options.max_frames / max(sum(len(track.channels) for track in tracks) / 32, 1) ** 2
    per_chunk = max(int(min(frames * options.hop_seconds, options.max_seconds) / BLOCK_SECONDS), 1)
    for blocks in np.array_split(np.arange(count), math.ceil(count / per_chunk)):
        (audio,) = read_blocks(readers, len(blocks) * BLOCK_SECONDS * options.rate, 1)
        audio[:, round((end - start - blocks[0] * BLOCK_SECONDS) * options.rate) :] = 0
        yield Excerpts(audio, options.rate, start + BLOCK_SECONDS * blocks.astype(float))


def read_stretches(
    tracks: Sequence[Track], rate: int, start: float, end: float, seconds: float, margin: float
) -> Iterator[Excerpts]:
    """Read all audio from `start` to `end`, in stretches of up to so many `seconds` that overlap by their margins.

    Each is one unbroken block, with `margin` seconds more on either side.
    """
    readers = [TrackReader(track, rate, start - margin) for track in tracks]
    count = math.ceil((end - start) / seconds)
    length, overlap = math.ceil((end - start) * rate / count), 2 * round(margin * rate)
    (audio,) = read_blocks(readers, overlap, 1)
    for number, block in enumerate(read_blocks(readers, length, count)):
        audio = np.hstack([audio[:, -overlap:], block])
        yield Excerpts(audio, rate, np.array([start - margin + number * length / rate]))
