"""The libraries that decode audio: libsndfile, FFmpeg through PyAV, and HDF5."""

import math
import os
import re
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import soundfile

from ...stages.core import InputError
from ...stages.signal_processing import Track, abreast
from ..extras import optional
from ..limits import MOST_CHANNELS, MOST_HOURS, MOST_TABLE_CELLS, check_channels
from ..tables.binary import hdf5_member

BLOCK_VALUES, _FRAME_SAMPLES = 2**18, 2**14
# Matroska rounds its timestamps to milliseconds, so two of them may be this far off.
_STAMP_SECONDS = 1.1e-3
_MOST_TOLD = 4
# Ogg stores surround channels in its own order. For each count, where WAV's first, second... channel lies in it.
_OGG_ORDER = {
    3: [0, 2, 1],
    5: [0, 2, 1, 3, 4],
    6: [0, 2, 1, 5, 3, 4],
    7: [0, 2, 1, 6, 5, 3, 4],
    8: [0, 2, 1, 7, 5, 6, 3, 4],
}
# Opened as a file object with no protocols allowed, so that a playlist in disguise can fetch nothing.
_NO_PROTOCOLS = {"protocol_whitelist": "none"}


@dataclass(frozen=True)
class Decoded:
    """read: returns a fresh iterator over blocks (samples, channels). notes: on anything that had to be repaired."""

    rate: float
    channels: int
    samples: int
    read: Callable[[], Iterator[np.ndarray]]
    notes: tuple[str, ...] = ()


def by_sndfile(path: Path) -> Decoded:
    """Whatever libsndfile would refuse or cut short goes to FFmpeg."""
    name = str(path) if sys.platform == "win32" else os.fsencode(path)
    with path.open("rb") as file:
        head = file.read(2**12)
    try:
        info = soundfile.info(name)
    except (soundfile.SoundFileError, TypeError) as error:
        if head.startswith((b"fLaC", b"OggS")):
            return by_ffmpeg(path)
        cause = getattr(error, "error_string", str(error)).rstrip(".")
        raise InputError(f"{path}: not readable as audio ({cause}). Convert it to WAV or FLAC.") from error
    notes, order, family = [], None, head.partition(b"OpusHead")[2][10:11]
    if info.frames >= 2**62 or (info.format == "MP3" and not _states_its_length(path) and find_spec("av")):
        return by_ffmpeg(path)
    if info.format == "MP3" and not _states_its_length(path):
        notes.append(f"{path.name} does not state its length, and may have been cut short. Install the 'video' extra.")
    if info.format == "OGG" and info.channels in _OGG_ORDER and family in (b"", b"\x01"):
        # libsndfile writes channels as it gets them; every other encoder follows the Ogg standard.
        order = None if b"libsndfile" in head else _OGG_ORDER[info.channels]
        how = "as stored" if order is None else "from Ogg's surround order back to that of WAV"
        notes.append(f"{path.name}: Ogg encoders differ in channel order; it was read {how}. Prefer WAV or FLAC.")
    if re.search(r"(?m)^\s*(SSND|data) : \d+ \(should be", info.extra_info):
        notes.append(f"{path.name} is cut short; the {info.duration:.1f} s in it were read.")
    # Reading 16-bit samples as they are is much quicker than having libsndfile convert them.
    dtype = "int16" if info.subtype == "PCM_16" else "float32"

    def read() -> Iterator[np.ndarray]:
        with soundfile.SoundFile(name) as file:
            while len(block := file.read(max(BLOCK_VALUES // info.channels, 1), dtype, always_2d=True)):
                yield block if order is None else block[:, order]

    if info.subtype == "OPUS" and info.duration < 3600 * MOST_HOURS and not _reads_whole(read, info.frames):
        return by_ffmpeg(path)  # at high bit rates, packets span pages in a way that libsndfile takes for damage
    return Decoded(info.samplerate, info.channels, info.frames, read, tuple(notes))


def _reads_whole(read: Callable[[], Iterator[np.ndarray]], samples: int) -> bool:
    try:
        return sum(map(len, read())) >= samples
    except soundfile.SoundFileError:
        return False


def _states_its_length(path: Path) -> bool:
    """Whether an MP3's first frame is the header that counts the others."""
    with path.open("rb") as file:
        tag = file.read(10)
        file.seek(10 + sum(byte << 7 * k for k, byte in enumerate(tag[:5:-1])) if tag.startswith(b"ID3") else 0)
        return bool(re.search(b"Xing|Info|VBRI", file.read(64)))


def by_ffmpeg(path: Path) -> Decoded:
    """All of a file's audio streams, side by side. Their lengths are counted, since containers only estimate them."""
    av = optional("av", "video", path)

    def frames(index: int) -> Iterator[tuple[int, Any]]:
        """Each with the samples that are missing before it. Streams must stay abreast; a lone one may close up."""
        with path.open("rb") as file, av.open(file, "r", container_options=_NO_PROTOCOLS) as container:
            due, length = None, 0
            for frame in container.decode(audio=index):
                at = due if frame.time is None or count == 1 else frame.time * frame.sample_rate
                gap = 0 if due is None or at is None else _missing(at - due, length, frame.sample_rate)
                yield gap, frame
                due, length = ((at or 0) if due is None else due) + gap + frame.samples, frame.samples

    def blocks(index: int) -> Iterator[np.ndarray]:
        def drained(frame: Any) -> Iterator[np.ndarray]:
            return (part.to_ndarray().reshape(-1, part.layout.nb_channels) for part in converter.resample(frame))

        # Packed samples, because PyAV mishandles eight or more planes.
        fresh = partial(av.AudioResampler, format="flt", frame_size=_FRAME_SAMPLES)
        converter = fresh()
        for gap, frame in frames(index):
            if gap:
                yield from drained(None)
                converter, sizes = fresh(), (min(_FRAME_SAMPLES, gap - at) for at in range(0, gap, _FRAME_SAMPLES))
                yield from (np.zeros((size, frame.layout.nb_channels), np.float32) for size in sizes)
            yield from drained(frame)
        yield from drained(None)

    def stream(index: int) -> Track:
        _, first = next(rest := frames(index))
        samples, rate = first.samples, first.sample_rate
        for gap, frame in rest:
            if gap and len(notes) < _MOST_TOLD:
                lack = f"audio stream {index + 1} lacks {gap / rate:.3f} s at {samples / rate:.1f} s"
                notes.append(f"{path.name}: {lack}, which was filled with silence.")
            if (samples := samples + gap + frame.samples) > 3600 * MOST_HOURS * rate:
                break
        return Track(
            path.name, ("",) * first.layout.nb_channels, rate, samples, partial(blocks, index), first.time or 0.0
        )

    notes = list[str]()
    try:
        with path.open("rb") as file, av.open(file, "r", container_options=_NO_PROTOCOLS) as container:
            count = len(container.streams.audio)
        check_channels(path, count)
        track = abreast([stream(index) for index in range(max(count, 1))])
    except (av.FFmpegError, IndexError, StopIteration, OSError) as error:
        raise InputError(f"{path}: no readable audio was found in it. Convert it to WAV or FLAC.") from error
    notes += [f"{path.name}: its {count} audio streams were read in order, as one recorder's channels."] * (count > 1)
    return Decoded(track.rate, len(track.channels), track.samples, track.read, tuple(notes))


def _missing(late: float, length: int, rate: int) -> int:
    """For a frame that comes so many samples late, after one of `length`. Whole frames are what mostly gets lost."""
    whole = round(late / max(length, 1)) * length
    return (
        0 if late < 2 * _STAMP_SECONDS * rate else whole if abs(late - whole) <= _STAMP_SECONDS * rate else round(late)
    )


def by_hdf5(path: Path) -> Decoded:
    """Acoular's time data."""
    import h5py

    try:
        with h5py.File(path) as file:
            data = hdf5_member(path, file, "time_data")
            (samples, channels), rate = data.shape, float(np.ravel(data.attrs["sample_freq"])[0])
            if data.dtype.kind not in "fiu" or math.prod(data.chunks or ()) > MOST_TABLE_CELLS:
                raise ValueError("not numbers, or chunks of too many")
    except (OSError, KeyError, ValueError, AttributeError) as error:
        raise InputError(
            f"{path}: not Acoular's time data ({error}). It needs time_data (samples, channels) with sample_freq."
        ) from error
    if channels > 8 * MOST_CHANNELS:
        check_channels(path, channels)

    def read() -> Iterator[np.ndarray]:
        with h5py.File(path) as file:
            length = max(BLOCK_VALUES // max(channels, 1), 1)
            yield from (file["time_data"][at : at + length] for at in range(0, samples, length))

    return Decoded(rate, channels, samples, read)
