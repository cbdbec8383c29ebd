"""What the loudspeaker played, on the recording's clock."""

from dataclasses import dataclass, replace

import numpy as np

from ..signal_processing import BLOCK_SECONDS, Excerpts, Track, TrackReader


@dataclass(frozen=True)
class Run:
    """An unbroken run of playback. All times are in seconds of the recording.

    start, end: when it sounded.
    origin: when the file would have begun, had it played without a break. It includes the sound's travel, and is good
        to some 20 ms.
    """

    start: float
    end: float
    origin: float


@dataclass(frozen=True)
class Playback:
    """When and how fast a file was played.

    file: the played file.
    stretch: the seconds of the recording for each second of the file.
    runs: its unbroken runs, in order.
    """

    file: Track
    stretch: float = 1.0
    runs: tuple[Run, ...] = ()

    def origins_at(self, times: np.ndarray) -> np.ndarray:
        """Return the origin of the run at each of these seconds."""
        later = [run.start for run in self.runs[1:]]
        return np.array([run.origin for run in self.runs])[np.searchsorted(later, times)]

    def sound(self, rate: int) -> np.ndarray:
        """Read the mean (samples,) of the file's channels, at `rate` Hz and at the speed at which it was played."""
        track = replace(self.file, start=0.0, stretch=self.file.stretch * self.stretch)
        reader = TrackReader(track, rate, 0.0)
        block = BLOCK_SECONDS * rate
        count = max(round(track.end * rate), 1)
        return np.concatenate([reader.take(min(block, count - at)).mean(0) for at in range(0, count, block)])


def with_playback(excerpts: Excerpts, playback: Playback) -> Excerpts:
    """Add to the excerpts the sound that was played during them, and the starts of its runs."""
    rate = excerpts.rate
    played = np.zeros(excerpts.audio.shape[1], np.float32)
    sound = playback.sound(rate)
    for block, start in zip(played.reshape(len(excerpts.starts), -1), excerpts.starts):
        for run in playback.runs:
            # The file's start, in samples of this block. It is counted from the first block, so that all round alike.
            lead = round((run.origin - excerpts.starts[0]) * rate) - round((start - excerpts.starts[0]) * rate)
            first = max(round((run.start - start) * rate), lead, 0)
            last = min(round((run.end - start) * rate), lead + len(sound), len(block))
            if first < last:
                block[first:last] = sound[first - lead : last - lead]
    return replace(excerpts, played=played, runs=np.array([run.start for run in playback.runs]))
