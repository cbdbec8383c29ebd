"""Reading a recording of any length into a bounded amount of memory."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..core import evenly
from .audio import BLOCK_SECONDS, Faults, Track, TrackReader, side_by_side, track_of
from .options import SignalOptions
from .sweeps import find_sweeps

STEP_SECONDS = 0.004
_STRETCHES = 4


@dataclass(frozen=True)
class Excerpts:
    """audio: (channels, samples) at `rate` Hz, made of equal blocks that began at `starts` (blocks,) seconds.

    played: (samples,) what the loudspeaker played, roughly in step. runs: when each of its unbroken runs began.
    stays: (n, 2) static segments, the seconds between which the source is known to have rested.
    """

    audio: np.ndarray
    rate: int
    starts: np.ndarray
    played: np.ndarray | None = None
    runs: np.ndarray | None = None
    stays: np.ndarray | None = None

    @classmethod
    def of(cls, samples: np.ndarray, sample_rate: float, options: SignalOptions | None = None) -> "Excerpts":
        """From audio (samples, channels) in memory."""
        track = track_of(samples, sample_rate)
        return read_excerpts([track], options or SignalOptions(), 0.0, track.end)[0]

    def seconds(self, samples: np.ndarray) -> np.ndarray:
        """The recording's time at these indices into `audio`."""
        block, within = np.divmod(samples, BLOCK_SECONDS * self.rate)
        return self.starts[block] + within / self.rate

    def samples(self, seconds: np.ndarray) -> np.ndarray:
        """The inverse of `seconds`. A time that was not kept goes to the next one that was."""
        block = np.maximum(np.searchsorted(self.starts, seconds, "right") - 1, 0)
        within = np.clip(seconds - self.starts[block], 0, BLOCK_SECONDS)
        return np.rint((block * BLOCK_SECONDS + within) * self.rate).astype(int)

    @cached_property
    def sweeps(self) -> np.ndarray:
        """(n, 2) the first and last sample of each slow sweep, if the sound consists of those."""
        some = [self.audio[k] for k in evenly(len(self.audio), 3)]
        return find_sweeps(some if self.played is None else [self.played], self.rate)

    @cached_property
    def levels(self) -> np.ndarray:
        """dB every `STEP_SECONDS`, over all channels with their gains evened out. Differencing discounts rumble."""
        step = round(STEP_SECONDS * self.rate)
        total = np.zeros(self.audio.shape[1] // step)
        for channel in self.audio:
            changes = np.diff(channel[: len(total) * step].reshape(-1, step))
            powers = np.einsum("ij,ij->i", changes, changes)
            total += powers / (powers.mean() + 1e-30) / len(self.audio)
        return 10 * np.log10(np.convolve(total, [0.25, 0.5, 0.25], "same") + 1e-7)

    def channels(self, chosen: np.ndarray) -> "Excerpts":
        return self if len(chosen) == len(self.audio) else replace(self, audio=self.audio[chosen])


def read_excerpts(
    tracks: Sequence[Track],
    options: SignalOptions,
    start: float,
    end: float,
    progress: Callable[[float], None] = lambda share: None,
    *,
    unbroken: bool = False,
) -> tuple[Excerpts, list[Faults]]:
    """All audio from `start` to `end` seconds; or, past `max_seconds`, that much of its liveliest blocks.

    Half of the room is shared out evenly over time, so that one loud passage cannot take it all.
    unbroken: keep a few long stretches instead, since a static segment is of little use in part.
    """
    readers = [TrackReader(track, options.rate, start) for track in tracks]
    length, count = BLOCK_SECONDS * options.rate, math.ceil((end - start) / BLOCK_SECONDS)
    room = min(count, math.ceil(options.max_seconds / BLOCK_SECONDS))
    store = np.zeros((sum(len(track.channels) for track in tracks), room, length), np.float32)
    held: list[tuple[float, int, int, int]] = []  # level, part of the recording, block, slot
    for index, block in enumerate(side_by_side(readers, length, count)):
        block[:, max(round((end - start) * options.rate) - index * length, 0) :] = 0
        if unbroken or count <= room:
            held.append((float(index * _STRETCHES % count < room), 0, index, len(held)))
        else:
            held.append((float(np.median(np.diff(block).var(1))), index * (room // 2) // count, index, len(held)))
        if len(held) > room:
            crowd = Counter(entry[1] for entry in held)
            weakest = min(entry for entry in held if crowd[entry[1]] > 1)
            held[-1] = (*held[-1][:3], weakest[3])
            held.remove(held[-1] if weakest[2] == index else weakest)
        if held[-1][2] == index:
            store[:, held[-1][3]] = block
        progress((index + 1) / count)
    for channel in store:
        channel[:] = channel[[entry[3] for entry in held]]
    starts = start + BLOCK_SECONDS * np.array([entry[2] for entry in held], float)
    return Excerpts(store.reshape(len(store), -1), options.rate, starts), [reader.faults for reader in readers]


def read_chunks(tracks: Sequence[Track], options: SignalOptions, start: float, end: float) -> Iterator[Excerpts]:
    """All of the audio, in successive parts of at most `max_frames` frames each."""
    readers = [TrackReader(track, options.rate, start) for track in tracks]
    count = math.ceil((end - start) / BLOCK_SECONDS)
    # The correlations of a part grow with the square of the channels.
    frames = options.max_frames / max(sum(len(track.channels) for track in tracks) / 32, 1) ** 2
    per_chunk = max(int(min(frames * options.hop_seconds, options.max_seconds) / BLOCK_SECONDS), 1)
    for blocks in np.array_split(np.arange(count), math.ceil(count / per_chunk)):
        (audio,) = side_by_side(readers, len(blocks) * BLOCK_SECONDS * options.rate, 1)
        audio[:, round((end - start - blocks[0] * BLOCK_SECONDS) * options.rate) :] = 0
        yield Excerpts(audio, options.rate, start + BLOCK_SECONDS * blocks.astype(float))
