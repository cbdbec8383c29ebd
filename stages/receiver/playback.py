"""What the loudspeaker played, on the recording's clock."""

from dataclasses import dataclass, replace

import numpy as np

from ..signal_processing import BLOCK_SECONDS, Excerpts, Track, TrackReader


@dataclass(frozen=True)
class Run:
    """The file sounded without a break from `start` to `end`, as if begun at `origin`. Seconds of the recording."""

    start: float
    end: float
    origin: float


@dataclass(frozen=True)
class Playback:
    """stretch: the recording's seconds for each of the file's. Origins include the sound's travel, to some 20 ms."""

    file: Track
    stretch: float = 1.0
    runs: tuple[Run, ...] = ()

    def origins_at(self, times: np.ndarray) -> np.ndarray:
        """Of the run at each of these seconds."""
        later = [run.start for run in self.runs[1:]]
        return np.array([run.origin for run in self.runs])[np.searchsorted(later, times)]

    def sound(self, rate: int) -> np.ndarray:
        """(samples,) the mean of the file's channels, at the pace that it has in the recording."""
        track = replace(self.file, start=0.0, stretch=self.file.stretch * self.stretch)
        reader, block, count = TrackReader(track, rate, 0.0), BLOCK_SECONDS * rate, max(round(track.end * rate), 1)
        return np.concatenate([reader.take(min(block, count - at)).mean(0) for at in range(0, count, block)])


def with_playback(excerpts: Excerpts, playback: Playback) -> Excerpts:
    """The excerpts, with what was played during them."""
    rate, played = excerpts.rate, np.zeros(excerpts.audio.shape[1], np.float32)
    sound = playback.sound(rate)
    for block, start in zip(played.reshape(len(excerpts.starts), -1), excerpts.starts):
        for run in playback.runs:
            # Counted from the first block, so that all blocks round alike.
            lead = round((run.origin - excerpts.starts[0]) * rate) - round((start - excerpts.starts[0]) * rate)
            first = max(round((run.start - start) * rate), lead, 0)
            last = min(round((run.end - start) * rate), lead + len(sound), len(block))
            if first < last:
                block[first:last] = sound[first - lead : last - lead]
    return replace(excerpts, played=played, runs=np.array([run.start for run in playback.runs]))
