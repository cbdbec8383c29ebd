"""From files and folders to the tracks of a recording, in natural order and without what is not a microphone."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ...stages.core import FEWEST_MICROPHONES, InputError
from ...stages.signal_processing import Track, track_of
from ..limits import MOST_CHANNELS, check_channels
from .files import channel_names, check_audio, open_track, printable
from .folders import audio_in, folders_in
from .mix_files import mix_files
from .split_files import joined_parts, joins_smoothly
from .track_order import in_channel_order, on_their_clock, with_track_names
from .wave_tags import Tags, read_tags

_NOT_A_MICROPHONE = re.compile(r"(?i)sync|(.*[\W_])?(stereo|tr|lr)?(mix|mixdown|master)([\W_]*(l|r|lr|stereo))?")

_OF_A_RECORDER = re.compile(r"(?i)(?<![a-z])(card|device|unit|recorder|interface|tr|tracks?|ch|channels?)[\W_]*\d")


@dataclass(frozen=True)
class Recording:
    """tracks: in channel order. notes: what was skipped or repaired. tags: by the tracks' names."""

    tracks: list[Track]
    notes: list[str]
    tags: dict[str, Tags] = field(default_factory=dict)

    @property
    def names(self) -> list[str]:
        return [name for track in self.tracks for name in track.channels]

    @property
    def aliases(self) -> list[str]:
        """The channels' names by their files, whatever the recorder called them."""
        return [name for track in self.tracks for name in channel_names(Path(track.name).stem, len(track.channels))]

    def only(self, chosen: Sequence[int]) -> "Recording":
        """With only these channels, by rising index."""
        tracks, first = [], 0
        for track in self.tracks:
            columns = [k - first for k in chosen if 0 <= k - first < len(track.channels)]
            first += len(track.channels)
            if columns:
                tracks.append(track if len(columns) == len(track.channels) else _with_channels(track, columns))
        return replace(self, tracks=tracks)


def _with_channels(track: Track, columns: list[int]) -> Track:
    names = tuple(track.channels[k] for k in columns)
    return replace(track, channels=names, read=lambda: (block[:, columns] for block in track.read()))


def open_recording(paths: Sequence[Path], *, one_clock: bool = True) -> Recording:
    """Files are taken as given and in that order; a folder stands for the microphones' files in it."""
    parts = [_open_folder(path) if path.is_dir() else _open_files([path]) for path in paths]
    tracks, notes = [track for part in parts for track in part.tracks], [note for part in parts for note in part.notes]
    tags = {name: tag for part in parts for name, tag in part.tags.items()}
    if len(tags) < len(tracks):  # files of one name, from several folders
        tags = dict.fromkeys(tags, Tags())
    if not any(path.is_dir() for path in paths):
        tracks, joins = joined_parts(tracks, tags)
        notes += joins
    if one_clock:
        tracks, starts = on_their_clock(paths[0], tracks, tags)
        notes += starts
    tracks = with_track_names(tracks, tags)
    names = [name for track in tracks for name in track.channels]
    if len(set(names)) < len(names):
        tracks = [replace(t, channels=tuple(f"{name} ({k + 1})" for name in t.channels)) for k, t in enumerate(tracks)]
    return Recording(tracks, notes, tags)


def _open_files(files: Sequence[Path]) -> Recording:
    opened = [open_track(file) for file in files]
    tags = {track.name: read_tags(file, len(track.channels), track.rate) for file, (track, _) in zip(files, opened)}
    return Recording([track for track, _ in opened], [note for _, file_notes in opened for note in file_notes], tags)


def _open_folder(folder: Path) -> Recording:
    if not (files := audio_in(folder)):
        return _open_recorders(folder)
    if len(files) > 8 * MOST_CHANNELS:
        check_channels(folder, len(files))
    others = [file for file in files if len(files) > 1 and _NOT_A_MICROPHONE.fullmatch(file.stem)]
    others = others if len(others) <= len(files) / 2 else []
    opened = _open_files([file for file in files if file not in others])
    tracks, notes = joined_parts(opened.tracks, opened.tags)
    tracks = in_channel_order(tracks, opened.tags)
    mixed = mix_files(tracks)
    for name in [file.name for file in others] + [track.name for track in mixed]:
        notes.append(f"{name} was skipped as a mix or sync track. To use it, list the files instead of the folder.")
    return Recording([track for track in tracks if track not in mixed], opened.notes + notes, opened.tags)


def _open_recorders(folder: Path) -> Recording:
    """A folder with one folder for each recorder, whose files may all have one name."""
    recorders = [subfolder for subfolder in folders_in(folder) if audio_in(subfolder)]
    if len(recorders) < 2:
        raise InputError(f"{folder}: there are no audio files in this folder. Name the folder that holds the tracks.")
    check_channels(folder, len(recorders))
    tracks, notes, tags = [], [], {}
    for recorder in recorders:
        recording, prefix = _open_folder(recorder), printable(recorder.name)
        for track in recording.tracks:
            names = (prefix,) if len(recording.names) == 1 else tuple(f"{prefix}/{name}" for name in track.channels)
            tracks.append(replace(track, name=f"{prefix}/{track.name}", channels=names))
            tags[tracks[-1].name] = replace(recording.tags[track.name], names=())
        notes += recording.notes
    return Recording(tracks, notes, tags)


def separate_recordings(folder: Path) -> list[Path]:
    """A folder's files, if each is a whole recording: with enough channels, and no sign that they belong together."""
    files = audio_in(folder)
    if len(files) < 2 or any(_OF_A_RECORDER.search(file.stem) for file in files):
        return []
    opened = _open_files(files[:2])
    (first, second), starts = opened.tracks, [tag.start or math.nan for tag in opened.tags.values()]
    together = starts[1] - starts[0] < first.end + 1e-3 and starts[0] - starts[1] < second.end
    wide = min(len(first.channels), len(second.channels)) >= FEWEST_MICROPHONES
    return files if wide and not together and not joins_smoothly(first, second) else []


def recording_from_array(audio: np.ndarray, sample_rate: float, name: str = "array") -> Recording:
    """`audio` is (samples, channels), or the other way round."""
    if audio.ndim != 2 or audio.dtype.kind not in "fiu":
        raise InputError(
            f"{name}: audio must be real numbers of shape (samples, channels), not {audio.dtype} {audio.shape}"
        )
    audio = audio.T if audio.shape[1] > len(audio) else audio
    check_audio(name, sample_rate, audio.size and len(audio))
    return Recording([track_of(audio, sample_rate, name)], [])
