"""WAV, RF64 and Wave64 headers: to catch the files that libsndfile would misread in silence, and to find tags."""

import struct
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_SAMPLE_TYPES = {
    (_PCM, 1): "u1",
    (_PCM, 2): "<i2",
    (_PCM, 3): "",
    (_PCM, 4): "<i4",
    (_FLOAT, 4): "<f4",
    (_FLOAT, 8): "<f8",
}


@dataclass(frozen=True)
class RawAudio:
    """Samples in a file. `trouble` says what was wrong with the header, if anything the user should know."""

    path: Path
    rate: int
    channels: int
    width: int
    dtype: str
    offset: int
    samples: int
    trouble: str | None

    def blocks(self, length: int) -> Iterator[np.ndarray]:
        """(samples, channels), with full scale at 1."""
        with self.path.open("rb") as file:
            file.seek(self.offset)
            for at in range(0, self.samples, length):
                raw = file.read(min(length, self.samples - at) * self.channels * self.width)
                if self.width == 3:
                    padded = np.zeros((len(raw) // 3, 4), np.uint8)
                    padded[:, 1:] = np.frombuffer(raw, np.uint8).reshape(-1, 3)
                    values = padded.view("<i4")
                else:
                    values = np.frombuffer(raw, self.dtype)
                scale = 1 if values.dtype.kind == "f" else 2.0 ** (1 - 8 * values.itemsize)
                yield (values.astype(np.float32) * scale - (self.width == 1)).reshape(-1, self.channels)


def _chunks(file: BinaryIO, wave64: bool, end: int) -> Iterator[tuple[bytes, int, int]]:
    """Name, start and declared size of each chunk."""
    at, head = (40, 24) if wave64 else (12, 8)
    for _ in range(1000):
        if at + head > end:
            return
        file.seek(at)
        header = file.read(head)
        size = int.from_bytes(header[16:], "little") - head if wave64 else int.from_bytes(header[4:], "little")
        yield header[:4], at + head, max(size, 0)
        at += head + max(size, 0) + -max(size, 0) % (8 if wave64 else 2)


def small_chunks(path: Path, names: tuple[bytes, ...]) -> dict[bytes, bytes]:
    """Those of these names, if it is a WAV file."""
    with path.open("rb") as file:
        is_wave = file.read(4) in (b"RIFF", b"RF64", b"BW64")
        places, found = list(_chunks(file, False, path.stat().st_size)) if is_wave else [], {}
        for name, start, size in places:
            if name in names and size < 2**20:
                file.seek(start)
                found[name] = file.read(size)
    return found


def _is_chunk(file: BinaryIO, at: int, end: int) -> bool:
    file.seek(at)
    header = file.read(8)
    named = header[:3] in (b"ID3", b"TAG")
    return named or (all(32 <= c < 127 for c in header[:4]) and at + 8 + int.from_bytes(header[4:], "little") <= end)


def needs_raw_reading(path: Path) -> RawAudio | None:
    """How to read the file if its header is unfinished or wrong, or it is Wave64; None if libsndfile will do."""
    end = path.stat().st_size
    with path.open("rb") as file:
        magic = file.read(4)
        if magic not in (b"RIFF", b"RF64", b"BW64", b"riff"):
            return None
        wave64, layout, long_size = magic == b"riff", b"", None
        for name, start, size in _chunks(file, wave64, end):
            if name == b"fmt ":
                layout = file.read(min(size, 40))
            elif name == b"ds64":
                long_size = int.from_bytes(file.read(16)[8:], "little")
            elif name == b"data":
                offset, declared = start, size if long_size is None else long_size
                break
        else:
            return None
        if len(layout) < 16:
            return None
        code, channels, rate, _, stride = struct.unpack("<HHIIH", layout[:14])
        code = int.from_bytes(layout[24:26], "little") if code == _EXTENSIBLE else code
        if not channels or stride % channels or (code, stride // channels) not in _SAMPLE_TYPES:
            return None
        present, trouble = end - offset, None
        if declared > present:
            size, trouble = present, "is cut short, or its header was never finished"
        elif present - declared >= 2**32 and magic == b"RIFF":
            wrapped = declared + (present - declared) // 2**32 * 2**32
            size = wrapped if declared and not wrapped % stride else present
            trouble = "is past the 4 GB that a WAV header can count"
        elif (
            present - declared > 1024
            and not (wave64 and declared)
            and not _is_chunk(file, offset + declared + declared % 2, end)
        ):
            size, trouble = present, "has a header that was never finished"
        elif wave64 or magic == b"BW64":
            size = declared  # libsndfile takes extensible floats in Wave64 for integers, and does not know BW64
        else:
            return None
    width = stride // channels
    return RawAudio(path, rate, channels, width, _SAMPLE_TYPES[code, width], offset, size // stride, trouble)
