"""Decode audio files with libsndfile, with FFmpeg through PyAV, or from HDF5."""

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
from ...stages.signal_processing import Track, merge_tracks
from ..extras import import_extra
from ..limits import MOST_CHANNELS, MOST_HOURS, MOST_TABLE_CELLS, check_channels
from ..tables.binary import hdf5_member

# How many values, over all channels, are read at a time.
BLOCK_VALUES = 2**18
# The length of the blocks into which FFmpeg's frames are gathered.
_FRAME_SAMPLES = 2**14
# Matroska rounds its timestamps to milliseconds, so two of them may be this far off.
_TIMESTAMP_ERROR_SECONDS = 1.1e-3
# Further gaps in a file are filled without a note.
_MOST_GAP_NOTES = 4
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
    """An opened audio file.

    rate: in Hz.
    read: returns a fresh iterator over blocks (samples, channels).
    notes: for the user, on anything that had to be repaired.
    """

    rate: float
    channels: int
    samples: int
    read: Callable[[], Iterator[np.ndarray]]
    notes: tuple[str, ...] = ()


def open_with_sndfile(path: Path) -> Decoded:
    """Open a file with libsndfile, or with FFmpeg if libsndfile would refuse it or cut it short."""
    name = str(path) if sys.platform == "win32" else os.fsencode(path)
    with path.open("rb") as file:
        head = file.read(2**12)
    try:
        info = soundfile.info(name)
    except (soundfile.SoundFileError, TypeError) as error:
        if head.startswith((b"fLaC", b"OggS")):
            return open_with_ffmpeg(path)
        cause = getattr(error, "error_string", str(error)).rstrip(".")
        raise InputError(f"{path}: not readable as audio ({cause}). Convert it to WAV or FLAC.") from error
    if info.frames >= 2**62:  # libsndfile's way to say that the length is unknown
        return open_with_ffmpeg(path)
    notes = []
    if info.format == "MP3" and not _mp3_states_length(path):
        if find_spec("av"):
            return open_with_ffmpeg(path)
        notes.append(f"{path.name} does not state its length, and may have been cut short. Install the 'video' extra.")
    order = None
    # Vorbis has no mapping family. In Opus, only family 1 uses the surround order.
    mapping_family = head.partition(b"OpusHead")[2][10:11]
    if info.format == "OGG" and info.channels in _OGG_ORDER and mapping_family in (b"", b"\x01"):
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
        return open_with_ffmpeg(path)  # at high bit rates, packets span pages in a way that libsndfile takes for damage
    return Decoded(info.samplerate, info.channels, info.frames, read, tuple(notes))


def _reads_whole(read: Callable[[], Iterator[np.ndarray]], samples: int) -> bool:
    """Check that decoding gives all the samples that the header promises."""
    try:
        return sum(map(len, read())) >= samples
    except soundfile.SoundFileError:
        return False


def _mp3_states_length(path: Path) -> bool:
    """Check whether an MP3's first frame is a Xing or VBRI header, which counts the other frames."""
    with path.open("rb") as file:
        header = file.read(10)
        first_frame = 0
        if header.startswith(b"ID3"):
            # The last four bytes of an ID3 header give the tag's size, in seven bits each.
            first_frame = 10 + sum(byte << 7 * k for k, byte in enumerate(reversed(header[6:])))
        file.seek(first_frame)
        return bool(re.search(b"Xing|Info|VBRI", file.read(64)))


def open_with_ffmpeg(path: Path) -> Decoded:
    """Open all of a file's audio streams with FFmpeg, as the channels of one recording."""
    av = import_extra("av", "video", path)
    notes: list[str] = []
    try:
        with path.open("rb") as file, av.open(file, "r", container_options=_NO_PROTOCOLS) as container:
            count = len(container.streams.audio)
        check_channels(path, count)
        streams = [_FfmpegStream(av, path, index, fill_gaps=count > 1) for index in range(max(count, 1))]
        track = merge_tracks([stream.as_track(notes) for stream in streams])
    except (av.FFmpegError, IndexError, StopIteration, OSError) as error:
        raise InputError(f"{path}: no readable audio was found in it. Convert it to WAV or FLAC.") from error
    if count > 1:
        notes.append(f"{path.name}: its {count} audio streams were read in order, as one recorder's channels.")
    return Decoded(track.rate, len(track.channels), track.samples, track.read, tuple(notes))


@dataclass(frozen=True)
class _FfmpegStream:
    """One audio stream of a container.

    av: the PyAV module.
    index: the stream's place among the audio streams.
    fill_gaps: whether silence replaces lost frames. That keeps several streams in step; a lone one does not need it.
    """

    av: Any
    path: Path
    index: int
    fill_gaps: bool

    def as_track(self, notes: list[str]) -> Track:
        """Make the stream's track, and append a note on each gap to `notes`."""
        frames = self._frames()
        _, first = next(frames)
        rate = first.sample_rate
        # The samples are counted, since containers only estimate a stream's length.
        samples = first.samples
        for gap, frame in frames:
            if gap and len(notes) < _MOST_GAP_NOTES:
                lack = f"audio stream {self.index + 1} lacks {gap / rate:.3f} s at {samples / rate:.1f} s"
                notes.append(f"{self.path.name}: {lack}, which was filled with silence.")
            samples += gap + frame.samples
            if samples > 3600 * MOST_HOURS * rate:
                break
        return Track(self.path.name, ("",) * first.layout.nb_channels, rate, samples, self._blocks, first.time or 0.0)

    def _frames(self) -> Iterator[tuple[int, Any]]:
        """Yield the number of samples that are missing before each decoded frame, and the frame."""
        with self.path.open("rb") as file, self.av.open(file, "r", container_options=_NO_PROTOCOLS) as container:
            expected_start = None
            last_length = 0
            for frame in container.decode(audio=self.index):
                start = frame.time * frame.sample_rate if self.fill_gaps and frame.time is not None else None
                gap = 0
                if expected_start is None:
                    expected_start = start or 0
                elif start is not None:
                    gap = _missing_samples(start - expected_start, last_length, frame.sample_rate)
                yield gap, frame
                expected_start = expected_start + gap + frame.samples
                last_length = frame.samples

    def _blocks(self) -> Iterator[np.ndarray]:
        """Yield the audio in blocks (samples, channels), with silence in its gaps."""

        def convert(frame: Any) -> Iterator[np.ndarray]:
            """Pass a frame through the converter. None flushes what that has held back."""
            return (part.to_ndarray().reshape(-1, part.layout.nb_channels) for part in converter.resample(frame))

        # Packed samples, because PyAV mishandles eight or more planes.
        new_converter = partial(self.av.AudioResampler, format="flt", frame_size=_FRAME_SAMPLES)
        converter = new_converter()
        for gap, frame in self._frames():
            if gap:
                yield from convert(None)
                converter = new_converter()
                for at in range(0, gap, _FRAME_SAMPLES):
                    yield np.zeros((min(_FRAME_SAMPLES, gap - at), frame.layout.nb_channels), np.float32)
            yield from convert(frame)
        yield from convert(None)


def _missing_samples(delay: float, frame_length: int, rate: int) -> int:
    """Estimate how many samples were lost before a frame whose timestamp is `delay` samples late."""
    tolerance = _TIMESTAMP_ERROR_SECONDS * rate
    if delay < 2 * tolerance:
        return 0
    # Mostly whole frames get lost, and their length is exact where the timestamps are rounded.
    whole_frames = round(delay / max(frame_length, 1)) * frame_length
    return whole_frames if abs(delay - whole_frames) <= tolerance else round(delay)


def open_hdf5(path: Path) -> Decoded:
    """Open an HDF5 file of time data, as Acoular writes it."""
    import h5py

    try:
        with h5py.File(path) as file:
            data = hdf5_member(path, file, "time_data")
            samples, channels = data.shape
            rate = float(np.ravel(data.attrs["sample_freq"])[0])
            if data.dtype.kind not in "fiu" or math.prod(data.chunks or ()) > MOST_TABLE_CELLS:
                raise ValueError("it holds no numbers, or its chunks are too large")
    except (OSError, KeyError, ValueError, AttributeError) as error:
        raise InputError(
            f"{path}: not Acoular's time data ({error}). It needs time_data (samples, channels) with sample_freq."
        ) from error
    if channels > 8 * MOST_CHANNELS:  # a file may be past the limit, as long as --channels chooses few enough
        check_channels(path, channels)

    def read() -> Iterator[np.ndarray]:
        with h5py.File(path) as file:
            length = max(BLOCK_VALUES // max(channels, 1), 1)
            yield from (file["time_data"][at : at + length] for at in range(0, samples, length))

    return Decoded(rate, channels, samples, read)
