"""From the sound card to the disk, in a thread that does nothing else."""

import threading
import time
from pathlib import Path
from queue import Empty

import numpy as np

from .capture import Capture
from .growing_wav import GrowingWav

# A card that delivers nothing for so many seconds is gone.
_STALLED = 3.0
# The seconds over which a level is averaged, and the share of full scale from which on a sample has clipped.
_METER_SECONDS, _CLIPS = 0.3, 0.999


class Recorder:
    """It ends by itself after `seconds`, or with a `fault`. powers, clipped: (channels,) of late, and ever."""

    def __init__(self, capture: Capture, path: Path, channels: int, rate: int, seconds: float) -> None:
        self.powers, self.clipped = np.zeros(channels), np.zeros(channels, bool)
        self.fault: str | None = None
        self._capture, self._file, self._most = capture, GrowingWav(path, channels, rate), round(seconds * rate)
        self._stopping, self._thread = threading.Event(), threading.Thread(target=self._run)
        self._thread.start()

    @property
    def seconds(self) -> float:
        """That are on the disk."""
        return self._file.seconds

    @property
    def running(self) -> bool:
        return self._thread.is_alive()

    def stop(self) -> None:
        """Once all that has been captured is written."""
        self._stopping.set()
        self._thread.join()

    def _run(self) -> None:
        blocks, heard = self._capture.blocks, time.monotonic()
        try:
            while self._file.samples < self._most and not (self._stopping.is_set() and blocks.empty()):
                try:
                    self._take(blocks.get(timeout=0.1))
                    heard = time.monotonic()
                except Empty:
                    if time.monotonic() - heard > _STALLED:
                        self.fault = "The device stopped delivering sound. Check its cable and its power."
                        return
        except OSError as error:
            self.fault = f"{self._file.path} could not be written further ({error.strerror}). Free some space."
        finally:
            self._file.close()

    def _take(self, block: np.ndarray) -> None:
        self._file.append(block[: self._most - self._file.samples])
        share = min(len(block) / self._file.rate / _METER_SECONDS, 1)
        self.powers = (1 - share) * self.powers + share * np.nan_to_num(block).var(0)
        self.clipped = self.clipped | (np.abs(block) >= _CLIPS).any(0)
