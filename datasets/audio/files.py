"""Open one audio file as a `Track`, with whichever decoder reads it correctly."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from ...stages.core import InputError
from ...stages.signal_processing import Track
from ..limits import MOST_HOURS, SAMPLE_RATES, check_file
from .decoders import BLOCK_VALUES, Decoded, open_hdf5, open_with_ffmpeg, open_with_sndfile
from .riff import open_if_misread

VIDEO_SUFFIXES = {".m4a", ".aac", ".mp4", ".m4v", ".mov", ".mkv", ".mka", ".webm", ".avi", ".3gp", ".wma", ".mts"}
# Other programs keep other things in these, so in a folder they are not taken for audio.
_HDF5_SUFFIXES = {".h5", ".hdf5"}
AUDIO_SUFFIXES = VIDEO_SUFFIXES | {
    *(".wav", ".wave", ".bwf", ".rf64", ".w64", ".bw64", ".aif", ".aiff", ".aifc", ".caf", ".flac"),
    *(".ogg", ".oga", ".opus", ".mp3", ".au"),
}


def printable(name: str) -> str:
    """Replace the surrogates that Python puts in a file name for bytes that are not UTF-8."""
    return name.encode("utf-8", "replace").decode()


def open_track(path: Path) -> tuple[Track, list[str]]:
    """Open an audio file. Return its track, and notes on anything that had to be repaired."""
    check_file(path)
    audio = _open_with_decoder(path)
    check_audio(path, audio.rate, audio.samples)

    def read() -> Iterator[np.ndarray]:
        try:
            yield from audio.read()
        except Exception as error:  # each decoder has errors of its own
            raise InputError(f"{path}: the audio is damaged ({error}). Copy it again, or convert it to WAV.") from error

    names = channel_names(printable(path.stem), audio.channels)
    return Track(printable(path.name), names, audio.rate, audio.samples, read), list(audio.notes)


def _open_with_decoder(path: Path) -> Decoded:
    """Choose the decoder by the file's suffix and header, and open the file with it."""
    if path.suffix.lower() in VIDEO_SUFFIXES:
        return open_with_ffmpeg(path)
    if path.suffix.lower() in _HDF5_SUFFIXES:
        return open_hdf5(path)
    raw = open_if_misread(path)
    if raw is None:
        return open_with_sndfile(path)
    read = partial(raw.blocks, max(BLOCK_VALUES // raw.channels, 1))
    note = f"{path.name} {raw.fault}; the {raw.samples / max(raw.rate, 1):.1f} s in it were recovered."
    return Decoded(raw.rate, raw.channels, raw.samples, read, (note,) if raw.fault else ())


def channel_names(stem: str, count: int) -> tuple[str, ...]:
    """Name a file's channels: "stem" if it is mono, and otherwise "stem:1", "stem:2" and so on."""
    return (stem,) if count == 1 else tuple(f"{stem}:{k + 1}" for k in range(count))


def check_audio(source: Path | str, rate: float, samples: int) -> None:
    """Raise `InputError` if audio is empty, or if its sample rate or its duration is past the limits."""
    if not SAMPLE_RATES[0] <= rate <= SAMPLE_RATES[1]:
        raise InputError(
            f"{source}: a sample rate of {rate:g} Hz is outside {SAMPLE_RATES[0]}-{SAMPLE_RATES[1]}. Convert it."
        )
    if samples < 1:
        raise InputError(f"{source}: it holds no samples. Copy it from the recorder again.")
    if samples / rate > MOST_HOURS * 3600:
        raise InputError(f"{source}: it is longer than the limit of {MOST_HOURS} hours. Cut out the calibration walk.")
