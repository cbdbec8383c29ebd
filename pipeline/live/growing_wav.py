"""A WAV file that is whole after every block, so that a kill or a full disk leaves it readable."""

import io
import os
import wave
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from ...stages.core import InputError

_WIDTH, _FULL_SCALE = 3, 2**23
_HEADER_BYTES, _MOST_BYTES = 44, 2**32 - 2**10


def longest_seconds(channels: int, rate: int) -> float:
    """What a WAV header can count."""
    return _MOST_BYTES / (_WIDTH * channels * rate)


def refuse_existing(path: Path) -> None:
    if os.path.lexists(path):
        raise InputError(f"{path}: an earlier recording is there, and is never overwritten. Choose another --out.")


class _UnbufferedFile(io.FileIO):
    """Each write is whole or raises, and none is held back to fail later."""

    def write(self, content: Any, /) -> int:
        left = memoryview(content).cast("B")
        while left:
            left = left[super().write(left) :]
        return len(content)


class GrowingWav:
    """24-bit. The standard library's writer mends the header after each block. samples: how many the file holds."""

    def __init__(self, path: Path, channels: int, rate: int) -> None:
        refuse_existing(path)
        self.path, self.rate, self.samples, self._stride = path, rate, 0, _WIDTH * channels
        self._file = _UnbufferedFile(path, "xb")
        self._wave = wave.Wave_write(self._file)
        self._wave.setparams((channels, _WIDTH, rate, 0, "NONE", ""))

    @property
    def seconds(self) -> float:
        return self.samples / self.rate

    def append(self, block: np.ndarray) -> None:
        """block: (samples, channels) with full scale at 1. After an `OSError`, the file holds the earlier blocks."""
        scaled = np.clip(np.nan_to_num(block), -1, 1) * _FULL_SCALE
        whole = np.minimum(np.rint(scaled), _FULL_SCALE - 1).astype("<i4", order="C")
        try:
            self._wave.writeframes(whole.view(np.uint8).reshape(-1, 4)[:, :_WIDTH].tobytes())
        except OSError:
            self._file.truncate(_HEADER_BYTES + self.samples * self._stride)
            raise
        self.samples += len(block)

    def close(self) -> None:
        """A file without samples is removed, so that it does not stand in the way of the next try."""
        with suppress(OSError), self._file:
            self._wave.close()
            os.fsync(self._file.fileno())
        if not self.samples:
            self.path.unlink(missing_ok=True)
