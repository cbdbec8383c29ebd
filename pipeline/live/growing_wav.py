"""Write a WAV file that is valid after every block, so that a kill or a full disk leaves it readable."""

import io
import os
import wave
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from ...stages.core import InputError

# Samples have 24 bits.
_SAMPLE_BYTES = 3
_FULL_SCALE = 2**23
# The size of the header that the `wave` module writes.
_HEADER_BYTES = 44
# A WAV header counts bytes in 32 bits. A little is left for the header itself.
_MOST_BYTES = 2**32 - 2**10


def longest_seconds(channels: int, rate: int) -> float:
    """Compute the duration of the longest recording that a WAV file can hold."""
    return _MOST_BYTES / (_SAMPLE_BYTES * channels * rate)


def refuse_existing(path: Path) -> None:
    """Raise `InputError` if anything is at this path, since a recording is never overwritten."""
    if os.path.lexists(path):
        raise InputError(f"{path}: an earlier recording is there, and is never overwritten. Choose another --out.")


class _UnbufferedFile(io.FileIO):
    """A file on which each write is complete or raises, and none is held back to fail later."""

    def write(self, content: Any, /) -> int:
        left = memoryview(content).cast("B")
        while left:
            left = left[super().write(left) :]
        return len(content)


class GrowingWav:
    """A 24-bit WAV file that is being written. The `wave` module updates its header after each block.

    samples: how many the file holds so far.
    """

    def __init__(self, path: Path, channels: int, rate: int) -> None:
        refuse_existing(path)
        self.path = path
        self.rate = rate
        self.samples = 0
        self._stride = _SAMPLE_BYTES * channels
        self._file = _UnbufferedFile(path, "xb")
        self._wave = wave.Wave_write(self._file)
        self._wave.setparams((channels, _SAMPLE_BYTES, rate, 0, "NONE", ""))

    @property
    def seconds(self) -> float:
        """Return the duration that the file holds so far."""
        return self.samples / self.rate

    def append(self, block: np.ndarray) -> None:
        """Write a block (samples, channels) with full scale at 1. After an `OSError`, the earlier blocks remain."""
        scaled = np.clip(np.nan_to_num(block), -1, 1) * _FULL_SCALE
        integers = np.minimum(np.rint(scaled), _FULL_SCALE - 1).astype("<i4", order="C")
        try:
            self._wave.writeframes(integers.view(np.uint8).reshape(-1, 4)[:, :_SAMPLE_BYTES].tobytes())
        except OSError:
            self._file.truncate(_HEADER_BYTES + self.samples * self._stride)
            raise
        self.samples += len(block)

    def close(self) -> None:
        """Close the file. One without samples is removed, so that it does not stand in the way of the next try."""
        with suppress(OSError), self._file:
            self._wave.close()
            os.fsync(self._file.fileno())
        if not self.samples:
            self.path.unlink(missing_ok=True)
