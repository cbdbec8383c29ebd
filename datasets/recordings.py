"""From files and folders to the tracks of a recording, in natural order and without what is not a microphone."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..stages.core import InputError
from ..stages.signal_processing import Track, TrackReader, track_of
from .audio_files import AUDIO_SUFFIXES, check_audio, open_track
from .limits import MOST_CHANNELS, check_channels

_NOT_A_MICROPHONE = re.compile(r"(?i)sync|(.*[\W_])?(stereo|tr|lr)?(mix|mixdown|master)([\W_]*(l|r|lr|stereo))?")
_MIX_RATE, _MIX_SECONDS = 4000, 20


@dataclass(frozen=True)
class Recording:
    """tracks: in channel order. notes: what was skipped or repaired."""

    tracks: list[Track]
    notes: list[str]

    @property
    def names(self) -> list[str]:
        return [name for track in self.tracks for name in track.channels]

    def only(self, chosen: Sequence[int]) -> "Recording":
        """With only these channels, by rising index."""
        tracks, first = [], 0
        for track in self.tracks:
            own = [k - first for k in chosen if 0 <= k - first < len(track.channels)]
            first += len(track.channels)
            if own:
                tracks.append(track if len(own) == len(track.channels) else _with_channels(track, own))
        return replace(self, tracks=tracks)


def _with_channels(track: Track, own: list[int]) -> Track:
    names = tuple(track.channels[k] for k in own)
    return replace(track, channels=names, read=lambda: (block[:, own] for block in track.read()))


def natural_key(path: Path) -> tuple[list[tuple[int, int | str]], str]:
    """Sorts "Track 10" after "Track 9"."""
    parts = re.split(r"([0-9]+)", path.stem.casefold())
    return [(0, int(part)) if k % 2 else (1, part.strip(" _-")) for k, part in enumerate(parts)], path.name


def audio_in(folder: Path) -> list[Path]:
    """The audio files directly in a folder, in natural order, without hidden ones such as a Mac's `._*`."""
    try:
        files = [p for p in folder.iterdir() if p.suffix.lower() in AUDIO_SUFFIXES and not p.name.startswith(".")]
    except OSError as error:
        raise InputError(f"{folder}: cannot be listed ({error.strerror}). Check its permissions.") from error
    return sorted((path for path in files if not path.is_dir()), key=natural_key)


def open_recording(paths: Sequence[Path]) -> Recording:
    """Files are taken as given and in that order; a folder stands for the microphones' files in it."""
    tracks: list[Track] = []
    notes: list[str] = []
    for path in paths:
        files = audio_in(path) if path.is_dir() else [path]
        if not files:
            raise InputError(f"{path}: there are no audio files in this folder. Name the folder that holds the tracks.")
        if len(files) > 8 * MOST_CHANNELS:
            check_channels(path, len(files))
        others = [file for file in files if len(files) > 1 and _NOT_A_MICROPHONE.fullmatch(file.stem)]
        others = others if len(others) <= len(files) / 2 else []
        opened = [open_track(file) for file in files if file not in others]
        found = [track for track, _ in opened]
        mixes = _mixes(found) if path.is_dir() else []
        notes += [note for _, own in opened for note in own]
        for name in [file.name for file in others] + [track.name for track in mixes]:
            notes.append(f"{name} was skipped as a mix or sync track. To use it, list the files instead of the folder.")
        tracks += [track for track in found if track not in mixes]
    names = [name for track in tracks for name in track.channels]
    if len(set(names)) < len(names):
        tracks = [replace(t, channels=tuple(f"{name} ({k + 1})" for name in t.channels)) for k, t in enumerate(tracks)]
    return Recording(tracks, notes)


def _mixes(tracks: list[Track]) -> list[Track]:
    """Stereo files beside mono ones, whose sound is only a weighted sum of theirs."""
    mono, stereo = ([track for track in tracks if len(track.channels) == width] for width in (1, 2))
    if len(mono) < 4 or not 0 < len(stereo) <= 2 or len(mono) > MOST_CHANNELS:
        return []

    def sample(track: Track) -> np.ndarray:
        return np.diff(TrackReader(track, _MIX_RATE, 0.0).take(_MIX_RATE * _MIX_SECONDS)).T.astype(float)

    sources, found = np.hstack([sample(track) for track in mono]), []
    for track in stereo:
        sound = sample(track)
        if ((sound - sources @ np.linalg.lstsq(sources, sound)[0]) ** 2).sum() < 0.01 * (sound**2).sum():
            found.append(track)
    return found


def recording_from_array(audio: np.ndarray, sample_rate: float) -> Recording:
    """`audio` is (samples, channels), or the other way round."""
    if audio.ndim != 2 or audio.dtype.kind not in "fiu":
        raise InputError(f"audio must be real numbers of shape (samples, channels), not {audio.dtype} {audio.shape}")
    audio = audio.T if audio.shape[1] > len(audio) else audio
    check_audio("the array", sample_rate, audio.size and len(audio))
    return Recording([track_of(audio, sample_rate)], [])
