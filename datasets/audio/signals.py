"""Make and save the sounds that are played through a loudspeaker."""

import io
from pathlib import Path

import numpy as np
import soundfile

from ...stages.core import InputError, irfft
from ...stages.signal_processing import Track, TrackReader
from ..output.writing import has_content, prepare_folder, write_files

# The sample rate of saved sounds, in Hz.
RATE = 48000
# The band of the sounds. Lower tones strain a small loudspeaker, and higher ones only annoy.
_LOW_HZ = 300.0
_HIGH_HZ = 7500.0
# The peak of a saved sound, as a share of full scale.
_PEAK = 0.5
# The length of the silence before a sound that is played live, and of its fade-in.
_LEAD_SECONDS = 0.5
# The length of each sweep of the stand's sound, and the range of the pauses in which the stand is moved.
_SWEEP_SECONDS = 1.5
_PAUSE_SECONDS = (5.0, 7.0)
# How to use each kind of sound.
ADVICE = {
    "walk": "Start recording, play it at the level of loud speech, and carry it round the microphones, high and low.",
    "stand": "Start recording, and play it without a break. Move the loudspeaker in each pause, high and low.",
}


def walk_sound(seconds: float, rate: int = RATE) -> np.ndarray:
    """Make band-limited pink noise that never repeats, so that any moment of it can be recognised."""
    count = round(seconds * rate)
    frequencies = np.fft.rfftfreq(count, 1 / rate)
    inside_band = np.minimum(frequencies / _LOW_HZ - 0.7, 1.05 - frequencies / _HIGH_HZ)
    gains = np.clip(inside_band / 0.3, 0, 1)
    phases = np.exp(2j * np.pi * np.random.default_rng(1).random(len(frequencies)))
    noise = irfft(gains * phases / np.sqrt(frequencies + _LOW_HZ), count) * _fades(count, rate // 2)
    return _PEAK * noise / np.abs(noise).max()


def stand_sound(stops: int, rate: int = RATE, pauses: tuple[float, float] = _PAUSE_SECONDS) -> np.ndarray:
    """Make a sweep for each stop of a stand, with pauses of random length within `pauses` seconds."""
    sweep = _PEAK / 2 * exponential_sweep(_SWEEP_SECONDS, rate, _LOW_HZ, _HIGH_HZ)
    gaps = np.random.default_rng(1).uniform(*pauses, stops)
    parts = [np.pad(sweep, (round(rate * (gap if k else 1)), 0)) for k, gap in enumerate(gaps)]
    return np.pad(np.concatenate(parts), (0, rate // 2))


def first_channel(track: Track, seconds: float, rate: int) -> np.ndarray:
    """Read up to `seconds` of a track's first channel, resampled to `rate`."""
    return TrackReader(track, rate, 0).take(round(min(seconds, track.end) * rate))[0]


def for_playing(sound: np.ndarray, rate: int, volume: float) -> np.ndarray:
    """Scale a sound to a peak of `volume`, and fade it in after a silence, against which a dead channel shows."""
    rise = np.minimum(np.arange(len(sound)) / (_LEAD_SECONDS * rate), 1) ** 2
    return np.pad(volume * rise * sound / (np.abs(sound).max() or 1), (round(_LEAD_SECONDS * rate), 0))


def chime(rate: int, volume: float, *, rising: bool) -> np.ndarray:
    """Make three rising or falling notes of a major chord."""
    count = round(0.2 * rate)
    times = np.arange(count) / rate
    notes = [np.sin(2 * np.pi * pitch * times) * _fades(count, count // 8) for pitch in (523.3, 659.3, 784.0)]
    return volume / 2 * np.concatenate(notes if rising else notes[::-1])


def save(sound: np.ndarray, path: Path, rate: int = RATE) -> None:
    """Write a sound as 16-bit WAV or FLAC, unless the file already holds it.

    A different file of that name is refused: it may be a recording, or the sound that one was made with.
    """
    buffer = io.BytesIO()
    soundfile.write(buffer, sound, rate, "PCM_16", format="FLAC" if path.suffix.lower() == ".flac" else "WAV")
    if has_content(path, buffer.getvalue()):
        return
    if path.is_file():
        raise InputError(f"{path}: holds another sound, and would be overwritten. Choose another --out.")
    prepare_folder(path.parent, [path.name], "sound")
    write_files(path.parent, {path.name: buffer.getvalue()}, "sound")


def exponential_sweep(seconds: float, rate: int, low: float, high: float) -> np.ndarray:
    """Make an exponential sweep from `low` to `high` Hz at unit amplitude, faded so that it does not click."""
    from librosa import chirp  # seconds to import, so only where a sweep is made

    sweep = chirp(fmin=low, fmax=high, sr=rate, length=round(seconds * rate))
    return sweep * _fades(len(sweep), round(0.02 * rate))


def _fades(count: int, length: int) -> np.ndarray:
    """Make a Tukey window of `count` samples, which rises and falls over `length` samples."""
    return np.sin(np.pi / 2 * np.minimum(np.minimum(np.arange(count), np.arange(count)[::-1]) / length, 1)) ** 2
