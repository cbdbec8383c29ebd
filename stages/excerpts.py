"""Reading a recording of any length into a bounded amount of memory, and the health of its channels."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .audio import BLOCK_SECONDS, Track, TrackReader, side_by_side
from .options import SignalOptions
from .robust import row_medians

# The share of samples at a channel's peak value that counts as clipping. A clean signal has a handful in all.
_CLIPPED_SHARE = 2e-4
_COPY_CORRELATION = 0.9995
STEP_SECONDS = 0.004


@dataclass(frozen=True)
class Health:
    """What reading showed of one channel. clipped is a share of its samples; copy_of is a channel's index."""

    silent: bool = False
    clipped: float = 0.0
    invalid_samples: int = 0
    copy_of: int | None = None

    @property
    def usable(self) -> bool:
        return not self.silent and self.copy_of is None


@dataclass(frozen=True)
class Excerpts:
    """audio: (channels, samples) at `rate` Hz, made of equal blocks that began at `starts` (blocks,) seconds."""

    audio: np.ndarray
    rate: int
    starts: np.ndarray

    def seconds(self, samples: np.ndarray) -> np.ndarray:
        """The recording's time at these indices into `audio`."""
        block, within = np.divmod(samples, BLOCK_SECONDS * self.rate)
        return self.starts[block] + within / self.rate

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
) -> tuple[Excerpts, list[Health]]:
    """All audio from `start` to `end` seconds; or, past `max_seconds`, that much of its liveliest blocks.

    Half of the room is shared out evenly over time, so that one loud passage cannot take it all.
    """
    readers = [TrackReader(track, options.rate, start) for track in tracks]
    length, count = BLOCK_SECONDS * options.rate, math.ceil((end - start) / BLOCK_SECONDS)
    room = min(count, math.ceil(options.max_seconds / BLOCK_SECONDS))
    store = np.zeros((sum(len(track.channels) for track in tracks), room, length), np.float32)
    held: list[tuple[float, int, int, int]] = []  # level, part of the recording, block, slot
    for index, block in enumerate(side_by_side(readers, length, count)):
        block[:, max(round((end - start) * options.rate) - index * length, 0) :] = 0
        level = float(np.median(np.diff(block).var(1))) if count > room else 0.0
        held.append((level, index * (room // 2) // count, index, len(held)))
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
    excerpts = Excerpts(store.reshape(len(store), -1), options.rate, starts)
    return excerpts, _health(excerpts, readers)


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


def _health(excerpts: Excerpts, readers: Sequence[TrackReader]) -> list[Health]:
    products = np.zeros((len(excerpts.audio),) * 2)
    for block in np.split(excerpts.audio, len(excerpts.starts), axis=1):
        # Differences leave out offsets and hum, which distinct channels may share.
        changes = np.diff(block)
        products += changes @ changes.T
    levels = np.sqrt(np.diag(products))
    peaks, at_peak, invalid = (
        np.concatenate([getattr(reader, name) for reader in readers]) for name in ("peak", "at_peak", "invalid")
    )
    samples = np.concatenate([np.full(len(reader.peak), max(reader.samples, 1)) for reader in readers])
    silent = (levels <= 1e-5 * row_medians(levels)) | (at_peak == samples)
    alike = np.abs(products) > _COPY_CORRELATION * np.outer(levels, levels)
    health = []
    for k in range(len(peaks)):
        twins, share = np.flatnonzero(alike[k, :k] & ~silent[:k]), at_peak[k] / samples[k]
        clipped = float(share) if share > _CLIPPED_SHARE and at_peak[k] > 20 and not silent[k] else 0.0
        health.append(Health(bool(silent[k]), clipped, int(invalid[k]), int(twins[0]) if len(twins) else None))
    return health
