"""Open files and folders as the tracks of one recording, in channel order and without mix or sync tracks."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path

import numpy as np

from ...stages.core import FEWEST_MICROPHONES, InputError
from ...stages.signal_processing import Track, track_of
from ..limits import MOST_CHANNELS, check_channels
from .files import channel_names, check_audio, open_track, printable
from .folders import audio_in, folders_in
from .mix_files import find_mix_files
from .recorders import StampedFile, recorder_tracks, stamped_files
from .split_files import join_parts, joins_smoothly
from .time_stamps import time_stamp
from .track_order import apply_time_references, in_channel_order, with_track_names
from .wave_tags import Tags, read_tags

# The stems of sync and mix tracks, such as "Sync", "ZOOM0001_TrMix" and "Master LR".
_NOT_A_MICROPHONE = re.compile(r"(?i)sync|(.*[\W_])?(stereo|tr|lr)?(mix|mixdown|master)([\W_]*(l|r|lr|stereo))?")
# Words in a file's name, such as "card1" or "tracks 9", which say that it holds only some of a recording's channels.
_PART_OF_RECORDING = re.compile(r"(?i)(?<![a-z])(card|device|unit|recorder|interface|tr|tracks?|ch|channels?)[\W_]*\d")


@dataclass(frozen=True)
class Recording:
    """The audio of all microphones, in one or several files.

    tracks: one for each file, in channel order.
    notes: for the user, on what was skipped or repaired.
    tags: each file's metadata, by its track's name.
    started: its date and time, if the files' names give that.
    by_recorder: whether its channels are named after recorders' folders.
    files: the name of each file, with the second at which it starts.
    whole_files: how many of the files have enough channels to be a take of their own.
    """

    tracks: list[Track]
    notes: list[str]
    tags: dict[str, Tags] = field(default_factory=dict)
    started: datetime | None = None
    by_recorder: bool = False
    files: Sequence[tuple[str, float]] = ()
    whole_files: int = 0

    @property
    def names(self) -> list[str]:
        """List the names of all channels, in order."""
        return [name for track in self.tracks for name in track.channels]

    @property
    def aliases(self) -> list[str]:
        """List the channels' names as made from their files' names, whatever the recorder called them."""
        return [name for track in self.tracks for name in channel_names(Path(track.name).stem, len(track.channels))]

    def only(self, chosen: Sequence[int]) -> "Recording":
        """Return the recording with only these channels, given as rising indices."""
        tracks = []
        first = 0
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
    """Open files and folders as one recording.

    paths: files are taken as given and in that order; a folder stands for the microphones' files in it.
    one_clock: whether the files share a clock, so that their time references say when each starts.
    """
    if stamped := stamped_files(paths):
        return _open_stamped(stamped, one_clock=one_clock)
    parts = [_open_folder(path) if path.is_dir() else _open_files([path]) for path in paths]
    tracks = [track for part in parts for track in part.tracks]
    notes = [note for part in parts for note in part.notes]
    tags = {name: tag for part in parts for name, tag in part.tags.items()}
    if len(tags) < len(tracks):  # files of one name, from several folders
        tags = dict.fromkeys(tags, Tags())
    if not any(path.is_dir() for path in paths):
        tracks, join_notes = join_parts(tracks, tags)
        notes += join_notes
    if one_clock:
        tracks, start_notes = apply_time_references(paths[0], tracks, tags)
        notes += start_notes
    tracks = with_track_names(tracks, tags)
    names = [name for track in tracks for name in track.channels]
    if len(set(names)) < len(names):
        tracks = [replace(t, channels=tuple(f"{name} ({k + 1})" for name in t.channels)) for k, t in enumerate(tracks)]
    times = {time_stamp(Path(track.name).stem) for track in tracks}
    started = times.pop() if len(times) == 1 else None
    by_recorder = len(paths) == 1 and paths[0].is_dir() and not audio_in(paths[0])
    files = [(track.name, track.start) for track in tracks]
    return Recording(tracks, notes, tags, started, by_recorder, files, sum(part.whole_files for part in parts))


def _open_stamped(files: Sequence[StampedFile], *, one_clock: bool) -> Recording:
    """Open recorders' files that have their times in their names, with a track for each recorder."""
    tracks, notes = recorder_tracks(files, one_clock=one_clock)
    if len(files) == len(tracks) and one_clock:
        # A time reference is exact to the sample, and a name only to the second.
        paths = {f"{file.recorder}/{printable(file.path.name)}": file.path for file in files}
        tags = {track.name: read_tags(paths[track.name], len(track.channels), track.rate) for track in tracks}
        tracks, start_notes = apply_time_references(files[0].path, tracks, tags)
        notes += start_notes
    started = files[0].time
    starts = [(f"{file.recorder}/{file.path.name}", (file.time - started).total_seconds()) for file in files]
    return Recording(tracks, notes, {track.name: Tags() for track in tracks}, started, True, starts)


def _open_files(files: Sequence[Path]) -> Recording:
    """Open each file as a track, and read its tags."""
    opened = [open_track(file) for file in files]
    tags = {track.name: read_tags(file, len(track.channels), track.rate) for file, (track, _) in zip(files, opened)}
    notes = [note for _, file_notes in opened for note in file_notes]
    whole_files = sum(len(track.channels) >= FEWEST_MICROPHONES for track, _ in opened)
    return Recording([track for track, _ in opened], notes, tags, whole_files=whole_files)


def _open_folder(folder: Path) -> Recording:
    """Open a folder's microphone tracks: join split files, put them in order, and skip mix and sync tracks."""
    files = audio_in(folder)
    if not files:
        return _open_recorders(folder)
    if len(files) > 8 * MOST_CHANNELS:  # a folder may be past the limit, as long as --channels chooses few enough
        check_channels(folder, len(files))
    skipped = [file for file in files if _NOT_A_MICROPHONE.fullmatch(file.stem)]
    if len(skipped) > len(files) / 2:  # a name that most files have does not mark a mix
        skipped = []
    opened = _open_files([file for file in files if file not in skipped])
    tracks, notes = join_parts(opened.tracks, opened.tags)
    tracks = in_channel_order(tracks, opened.tags)
    mixes = find_mix_files(tracks)
    for name in [file.name for file in skipped] + [track.name for track in mixes]:
        notes.append(f"{name} was skipped as a mix or sync track. To use it, list the files instead of the folder.")
    return replace(opened, tracks=[track for track in tracks if track not in mixes], notes=opened.notes + notes)


def _open_recorders(folder: Path) -> Recording:
    """Open a folder with a subfolder for each recorder. Their files may share a name, so each gets a prefix."""
    recorders = [subfolder for subfolder in folders_in(folder) if audio_in(subfolder)]
    if len(recorders) < 2:
        raise InputError(f"{folder}: there are no audio files in this folder. Name the folder that holds the tracks.")
    check_channels(folder, len(recorders))
    tracks, notes, tags = [], [], {}
    for recorder in recorders:
        recording = _open_folder(recorder)
        prefix = printable(recorder.name)
        for track in recording.tracks:
            names = (prefix,) if len(recording.names) == 1 else tuple(f"{prefix}/{name}" for name in track.channels)
            tracks.append(replace(track, name=f"{prefix}/{track.name}", channels=names))
            tags[tracks[-1].name] = replace(recording.tags[track.name], names=())
        notes += recording.notes
    return Recording(tracks, notes, tags)


def separate_recordings(folder: Path) -> list[Path]:
    """List a folder's files if each is a whole recording, and none otherwise.

    The first two must each have enough channels, and show no sign that they belong together.
    """
    files = audio_in(folder)
    if len(files) < 2 or any(_PART_OF_RECORDING.search(file.stem) for file in files):
        return []
    opened = _open_files(files[:2])
    first, second = opened.tracks
    starts = [tag.start or math.nan for tag in opened.tags.values()]
    overlap_or_abut = starts[1] - starts[0] < first.end + 1e-3 and starts[0] - starts[1] < second.end
    enough_channels = min(len(first.channels), len(second.channels)) >= FEWEST_MICROPHONES
    return files if enough_channels and not overlap_or_abut and not joins_smoothly(first, second) else []


def recording_from_array(audio: np.ndarray, sample_rate: float, name: str = "array") -> Recording:
    """Make a recording from audio of shape (samples, channels) or (channels, samples)."""
    if audio.ndim != 2 or audio.dtype.kind not in "fiu":
        raise InputError(
            f"{name}: audio must be real numbers of shape (samples, channels), not {audio.dtype} {audio.shape}."
        )
    audio = audio.T if audio.shape[1] > len(audio) else audio
    check_audio(name, sample_rate, len(audio) if audio.size else 0)
    return Recording([track_of(audio, sample_rate, name)], [])
