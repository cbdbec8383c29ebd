"""One audio file as a `Track`, read in blocks by whichever reader gets it right."""

import os
import re
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import soundfile

from ..stages.core import InputError
from ..stages.signal_processing import Track
from .limits import MOST_HOURS, SAMPLE_RATES, check_file
from .riff import needs_raw_reading

VIDEO_SUFFIXES = {".m4a", ".aac", ".mp4", ".m4v", ".mov", ".mkv", ".mka", ".webm", ".avi", ".3gp", ".wma", ".mts"}
AUDIO_SUFFIXES = VIDEO_SUFFIXES | {
    *(".wav", ".wave", ".bwf", ".rf64", ".w64", ".aif", ".aiff", ".aifc", ".caf", ".flac"),
    *(".ogg", ".oga", ".opus", ".mp3", ".au"),
}
_BLOCK_VALUES = 2**18
# Ogg stores surround channels in its own order. For each count, where WAV's first, second... channel lies in it.
_OGG_ORDER = {
    3: [0, 2, 1],
    5: [0, 2, 1, 3, 4],
    6: [0, 2, 1, 5, 3, 4],
    7: [0, 2, 1, 6, 5, 3, 4],
    8: [0, 2, 1, 7, 5, 6, 3, 4],
}

_Blocks = Callable[[], Iterator[np.ndarray]]


def printable(name: str) -> str:
    """A file name without the stand-ins that Python uses for bytes that are not UTF-8."""
    return name.encode("utf-8", "replace").decode()


def open_track(path: Path) -> tuple[Track, list[str]]:
    """The file's track, and notes on anything that had to be repaired."""
    check_file(path)
    notes: list[str] = []
    if path.suffix.lower() in VIDEO_SUFFIXES:
        rate, channels, samples, read = _open_video(path)
    elif raw := needs_raw_reading(path):
        rate, channels, samples = raw.rate, raw.channels, raw.samples
        read = lambda: raw.blocks(max(_BLOCK_VALUES // raw.channels, 1))  # noqa: E731
        if raw.trouble:
            notes.append(f"{path.name} {raw.trouble}; the {samples / max(rate, 1):.1f} s in it were recovered.")
    else:
        rate, channels, samples, read = _open_sndfile(path, notes)
    check_audio(path, rate, samples)

    def guarded() -> Iterator[np.ndarray]:
        try:
            yield from read()
        except Exception as error:  # each decoder has errors of its own
            raise InputError(f"{path}: the audio is damaged ({error}). Copy it again, or convert it to WAV.") from error

    stem = printable(path.stem)
    names = (stem,) if channels == 1 else tuple(f"{stem}:{k + 1}" for k in range(channels))
    return Track(printable(path.name), names, rate, samples, guarded), notes


def check_audio(source: Path | str, rate: float, samples: int) -> None:
    if not SAMPLE_RATES[0] <= rate <= SAMPLE_RATES[1]:
        raise InputError(
            f"{source}: a sample rate of {rate:g} Hz is outside {SAMPLE_RATES[0]}-{SAMPLE_RATES[1]}. Convert it."
        )
    if samples < 1:
        raise InputError(f"{source}: it holds no samples. Copy it from the recorder again.")
    if samples / rate > MOST_HOURS * 3600:
        raise InputError(f"{source}: it is longer than the limit of {MOST_HOURS} hours. Cut out the calibration walk.")


def _open_sndfile(path: Path, notes: list[str]) -> tuple[int, int, int, _Blocks]:
    name = str(path) if sys.platform == "win32" else os.fsencode(path)
    try:
        info = soundfile.info(name)
    except (soundfile.SoundFileError, TypeError) as error:
        cause = getattr(error, "error_string", str(error)).rstrip(".")
        raise InputError(f"{path}: not readable as audio ({cause}). Convert it to WAV or FLAC.") from error
    if info.frames >= 2**62:
        raise InputError(f"{path}: its header was never finished and gives no length. Encode it again, or as WAV.")
    order = None
    if info.format == "OGG" and info.channels in _OGG_ORDER:
        with path.open("rb") as file:
            # libsndfile writes channels as it gets them; every other encoder follows the Ogg standard.
            order = None if b"libsndfile" in file.read(4096) else _OGG_ORDER[info.channels]
        how = "as stored" if order is None else "from Ogg's surround order back to that of WAV"
        notes.append(f"{path.name}: Ogg encoders differ in channel order; it was read {how}. Prefer WAV or FLAC.")
    if re.search(r"(?m)^\s*(SSND|data) : \d+ \(should be", info.extra_info):
        notes.append(f"{path.name} is cut short; the {info.duration:.1f} s in it were read.")
    # Reading 16-bit samples as they are is much quicker than having libsndfile convert them.
    dtype = "int16" if info.subtype == "PCM_16" else "float32"

    def read() -> Iterator[np.ndarray]:
        with soundfile.SoundFile(name) as file:
            while len(block := file.read(max(_BLOCK_VALUES // info.channels, 1), dtype, always_2d=True)):
                yield block if order is None else block[:, order]

    return info.samplerate, info.channels, info.frames, read


def _open_video(path: Path) -> tuple[int, int, int, _Blocks]:
    try:
        import av
    except ImportError as error:
        raise InputError(
            f"{path}: reading {path.suffix} needs PyAV, micsurvey's 'video' extra. "
            "Run pip install '.[video]' in the checkout, or convert the file to WAV."
        ) from error
    # Opened as a file object with no protocols allowed, so that a playlist in disguise can fetch nothing.
    options = {"protocol_whitelist": "none"}
    try:
        with path.open("rb") as file, av.open(file, "r", container_options=options) as container:
            stream = container.streams.audio[0]
            # The decoder knows the true rate and channels; the container may not.
            frames = container.decode(stream)
            first = next(frames)
            rate, channels = first.sample_rate, first.layout.nb_channels
            seconds = float(stream.duration * stream.time_base) if stream.duration and stream.time_base else 0.0
            seconds = seconds or (container.duration or 0) / 1e6
            samples = round(seconds * rate) or first.samples + sum(frame.samples for frame in frames)
    except (av.FFmpegError, IndexError, StopIteration, OSError) as error:
        raise InputError(f"{path}: no readable audio was found in it. Convert it to WAV or FLAC.") from error

    def read() -> Iterator[np.ndarray]:
        with path.open("rb") as file, av.open(file, "r", container_options=options) as container:
            # Packed samples, because PyAV mishandles eight or more planes.
            converter = av.AudioResampler(format="flt")
            for frame in container.decode(audio=0):
                for converted in converter.resample(frame):
                    yield converted.to_ndarray().reshape(-1, channels)

    return rate, channels, samples, read
