"""Write the sound card's blocks to the disk, in a thread that does nothing else."""

import threading
import time
from pathlib import Path
from queue import Empty

import numpy as np

from ...stages.core import Finding
from .capture import STARTING_SECONDS, Capture
from .growing_wav import GrowingWav

# A card that has started, and then delivers nothing for so many seconds, is gone.
_STALLED_SECONDS = 3.0
# The time over which a level is averaged.
_METER_SECONDS = 0.3
# A sample at this share of full scale has clipped.
_CLIPPING_LEVEL = 0.999


class Recorder:
    """A thread that records to a file. It ends by itself after `seconds`, or on a fault.

    powers: (channels,) each one's recent power.
    clipped: (channels,) whether each has ever clipped.
    fault: what ended the recording early.
    """

    def __init__(self, capture: Capture, path: Path, channels: int, rate: int, seconds: float) -> None:
        self.powers = np.zeros(channels)
        self.clipped = np.zeros(channels, bool)
        self.fault: Finding | None = None
        self._capture = capture
        self._file = GrowingWav(path, channels, rate)
        self._most_samples = round(seconds * rate)
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run)
        self._thread.start()

    @property
    def seconds(self) -> float:
        """Return the duration that is on the disk."""
        return self._file.seconds

    @property
    def running(self) -> bool:
        """Check whether it is still recording."""
        return self._thread.is_alive()

    def stop(self) -> None:
        """Stop recording, once all that has been captured is written."""
        self._stopping.set()
        self._thread.join()

    def _run(self) -> None:
        blocks = self._capture.blocks
        last_delivery = time.monotonic()
        try:
            while self._file.samples < self._most_samples and not (self._stopping.is_set() and blocks.empty()):
                try:
                    self._write_and_meter(blocks.get(timeout=0.1))
                    last_delivery = time.monotonic()
                except Empty:
                    has_started = self._file.samples > 0
                    if time.monotonic() - last_delivery > (_STALLED_SECONDS if has_started else STARTING_SECONDS):
                        code = "device_stopped" if has_started else "device_did_not_start"
                        self.fault = Finding(code, values={"time": self.seconds}, remedies=("check_cable",))
                        return
        except OSError as error:
            values = {"time": self.seconds, "reason": str(error.strerror)}
            self.fault = Finding("recording_not_written", values=values, remedies=("free_space",))
        finally:
            self._file.close()

    def _write_and_meter(self, block: np.ndarray) -> None:
        self._file.append(block[: self._most_samples - self._file.samples])
        share = min(len(block) / self._file.rate / _METER_SECONDS, 1)
        self.powers = (1 - share) * self.powers + share * np.nan_to_num(block).var(0)
        self.clipped = self.clipped | (np.abs(block) >= _CLIPPING_LEVEL).any(0)
