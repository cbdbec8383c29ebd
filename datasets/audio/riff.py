"""Parse WAV, RF64 and Wave64 headers, to find tags and to recover files that libsndfile would silently misread."""

import struct
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np

# The format codes of a "fmt " chunk.
_PCM = 1
_FLOAT = 3
_EXTENSIBLE = 0xFFFE
# NumPy's type for each format code and number of bytes. It has none for 24 bits.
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
    """Uncompressed samples that are read straight from a file.

    width: the bytes of one sample.
    dtype: NumPy's type for a sample; empty for 24 bits.
    offset: the byte at which the samples start.
    fault: what was wrong with the header, if the user should know. It continues a sentence that begins with the file.
    """

    path: Path
    rate: int
    channels: int
    width: int
    dtype: str
    offset: int
    samples: int
    fault: str | None

    def blocks(self, length: int) -> Iterator[np.ndarray]:
        """Yield the audio in blocks (length, channels), with full scale at 1."""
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
                zero_level = 1 if self.width == 1 else 0  # 8-bit samples are unsigned
                yield (values.astype(np.float32) * scale - zero_level).reshape(-1, self.channels)


def _chunks(file: BinaryIO, wave64: bool, end: int) -> Iterator[tuple[bytes, int, int]]:
    """Yield each chunk's name, the offset of its content, and its declared size, with the file at that offset."""
    at = 40 if wave64 else 12
    header_size = 24 if wave64 else 8
    alignment = 8 if wave64 else 2
    for _ in range(1000):  # a damaged file may seem to hold millions of empty chunks
        if at + header_size > end:
            return
        file.seek(at)
        header = file.read(header_size)
        if wave64:
            size = max(int.from_bytes(header[16:], "little") - header_size, 0)
        else:
            size = int.from_bytes(header[4:], "little")
        yield header[:4], at + header_size, size
        at += header_size + size + -size % alignment


def read_small_chunks(path: Path, names: tuple[bytes, ...]) -> dict[bytes, bytes]:
    """Read the chunks of these names that are under 1 MB. A file that is no WAV has none."""
    with path.open("rb") as file:
        if file.read(4) not in (b"RIFF", b"RF64", b"BW64"):
            return {}
        chunks = _chunks(file, False, path.stat().st_size)
        return {name: file.read(size) for name, _, size in chunks if name in names and size < 2**20}


def wav_with_chunk(name: bytes, content: bytes) -> bytes:
    """Build a well-formed WAV file that holds this chunk, and no samples."""

    def chunk(name: bytes, content: bytes) -> bytes:
        return name + struct.pack("<I", len(content)) + content + bytes(len(content) % 2)

    mono_8_bit = struct.pack("<HHIIHH", _PCM, 1, 8000, 8000, 1, 8)
    return chunk(b"RIFF", b"WAVE" + chunk(b"fmt ", mono_8_bit) + chunk(b"data", b"") + chunk(name, content))


def _is_chunk(file: BinaryIO, at: int, end: int) -> bool:
    """Check whether a plausible chunk, or an ID3 tag, starts at this offset."""
    file.seek(at)
    header = file.read(8)
    is_tag = header[:3] in (b"ID3", b"TAG")
    return is_tag or (all(32 <= c < 127 for c in header[:4]) and at + 8 + int.from_bytes(header[4:], "little") <= end)


def open_if_misread(path: Path) -> RawAudio | None:
    """Open a WAV file that libsndfile would misread, and return None for any other file.

    That is one whose header is unfinished or wrong, or which is in the Wave64 or BW64 format.
    """
    end = path.stat().st_size
    with path.open("rb") as file:
        magic = file.read(4)
        if magic not in (b"RIFF", b"RF64", b"BW64", b"riff"):
            return None
        wave64 = magic == b"riff"
        format_chunk = b""
        long_size = None  # RF64 and BW64 keep the size of their data in a "ds64" chunk
        for name, start, size in _chunks(file, wave64, end):
            if name == b"fmt ":
                format_chunk = file.read(min(size, 40))
            elif name == b"ds64":
                long_size = int.from_bytes(file.read(16)[8:], "little")
            elif name == b"data":
                offset = start
                declared = size if long_size is None else long_size
                break
        else:
            return None
        if len(format_chunk) < 16:
            return None
        code, channels, rate, _, stride = struct.unpack("<HHIIH", format_chunk[:14])
        if code == _EXTENSIBLE:
            code = int.from_bytes(format_chunk[24:26], "little")
        if not channels or stride % channels or (code, stride // channels) not in _SAMPLE_TYPES:
            return None
        size = present = end - offset
        fault = None
        if declared > present:
            fault = "is cut short, or its header was never finished"
        elif present - declared >= 2**32 and magic == b"RIFF":
            wrapped = declared + (present - declared) // 2**32 * 2**32
            size = wrapped if declared and not wrapped % stride else present
            fault = "is past the 4 GB that a WAV header can count"
        elif (
            present - declared > 1024
            and not (wave64 and declared)
            and not _is_chunk(file, offset + declared + declared % 2, end)
        ):
            fault = "has a header that was never finished"
        elif wave64 or magic == b"BW64":
            size = declared  # libsndfile takes extensible floats in Wave64 for integers, and does not know BW64
        else:
            return None
    width = stride // channels
    return RawAudio(path, rate, channels, width, _SAMPLE_TYPES[code, width], offset, size // stride, fault)
