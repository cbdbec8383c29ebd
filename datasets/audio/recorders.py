"""Field recorders' files: a folder for each recorder, and in it files with their starting times in their names."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from ...stages.core import InputError
from ...stages.signal_processing import Track
from ..limits import MOST_HOURS
from .files import channel_names, open_track, printable
from .folders import audio_in, folders_in, natural_order
from .time_stamps import time_stamp

# Files of different recorders that start within this time of each other are of one period.
_SAME_PERIOD = timedelta(seconds=60)
# The samples of silence that are made at a time, in a gap between two files.
_SILENCE_SAMPLES = 2**16


@dataclass(frozen=True)
class StampedFile:
    """An audio file, with the name of its recorder's folder and the time in its own name."""

    recorder: str
    time: datetime
    path: Path


def recorder_audio(folder: Path) -> list[Path]:
    """List the audio in a recorder's folder, and in its subfolders, such as a Song Meter's Data."""
    return [file for inner in (folder, *folders_in(folder)) for file in audio_in(inner)]


def stamped_files(paths: Sequence[Path]) -> list[StampedFile]:
    """List, in order of time, the files in one folder of recorders' folders, or the given files of several recorders.

    The list is empty unless every file has a time in its name, and each recorder has one file at a time.
    """
    if len(paths) == 1 and paths[0].is_dir() and not audio_in(paths[0]):
        owned = [(top.name, file) for top in folders_in(paths[0]) for file in recorder_audio(top)]
    elif not any(path.is_dir() for path in paths):
        absolute = [Path(os.path.abspath(path)) for path in paths]
        depth = len(Path(os.path.commonpath(absolute)).parts) if len({path.anchor for path in absolute}) == 1 else 0
        if any(len(path.parts) < depth + 2 for path in absolute):
            return []
        owned = [(whole.parts[depth], path) for whole, path in zip(absolute, paths)]
    else:
        return []
    files = [
        StampedFile(printable(recorder), time, path) for recorder, path in owned if (time := time_stamp(path.stem))
    ]
    if len(files) < len(owned) or len({file.recorder for file in files}) < 2:
        return []
    if len({file.time.tzinfo is None for file in files}) > 1:
        raise InputError(f"{paths[0]}: only some files' names give a time zone. Name them all alike.")
    is_one_at_a_time = len({(file.recorder, file.time) for file in files}) == len(files)
    return sorted(files, key=lambda file: file.time) if is_one_at_a_time else []


def periods_of(files: Sequence[StampedFile]) -> list[list[StampedFile]]:
    """Group files, which are in order of time, into those that the recorders made together."""
    periods: list[list[StampedFile]] = []
    for file in files:
        last = periods[-1] if periods else []
        if last and file.time - last[0].time < _SAME_PERIOD and all(file.recorder != other.recorder for other in last):
            last.append(file)
        else:
            periods.append([file])
    return periods


def recorder_tracks(files: Sequence[StampedFile], *, one_clock: bool) -> tuple[list[Track], list[str]]:
    """Make a track for each recorder, in which each file begins at its time. Return them, and notes on repairs.

    one_clock: whether the recorders' clocks agree. If not, each track starts at 0.
    """
    if one_clock and files[-1].time - files[0].time > timedelta(hours=MOST_HOURS):
        raise InputError(
            f"{files[0].path.parent.parent}: its files span more than {MOST_HOURS} hours. Give those of one time, "
            "or locate them all with: micsurvey batch FOLDER --array RESULT --out DIR"
        )
    readable, notes = _open_readable(files)
    tracks = []
    for recorder in sorted({file.recorder for file in readable}, key=lambda name: (natural_order(name), name)):
        own = [file for file in readable if file.recorder == recorder]
        parts = [readable[file] for file in own]
        first = parts[0]
        for file, part in zip(own, parts):
            if (part.rate, len(part.channels)) != (first.rate, len(first.channels)):
                raise InputError(f"{file.path}: its sample rate or channels differ from {first.name}'s. Give it apart.")
        offsets = [round((file.time - own[0].time).total_seconds() * first.rate) for file in own]
        track = _laid_out(parts, offsets)
        start = (own[0].time - files[0].time).total_seconds() if one_clock else 0.0
        names = channel_names(recorder, len(first.channels))
        tracks.append(replace(track, name=f"{recorder}/{first.name}", channels=names, start=start))
    return tracks, notes


def _open_readable(files: Sequence[StampedFile]) -> tuple[dict[StampedFile, Track], list[str]]:
    """Open the files, and note those that cannot be read, such as a flat battery leaves."""
    tracks, notes, errors = {}, [], []
    for file in files:
        try:
            tracks[file], repairs = open_track(file.path)
            notes += repairs
        except InputError as error:
            errors.append(error)
    if len(errors) > len(files) / 2:
        raise errors[0]
    return tracks, [*notes, *(f"A file was skipped. {error}" for error in errors)]


def _laid_out(parts: Sequence[Track], offsets: Sequence[int]) -> Track:
    """Join tracks that begin at these samples. Silence fills a gap, and each ends where the next begins."""
    ends = [*offsets[1:], offsets[-1] + parts[-1].samples]

    def read() -> Iterator[np.ndarray]:
        for part, start, end in zip(parts, offsets, ends):
            left = end - start
            for block in part.read():
                yield block[: max(left, 0)]
                left -= len(block)
            for first in range(0, left, _SILENCE_SAMPLES):
                yield np.zeros((min(left - first, _SILENCE_SAMPLES), len(part.channels)), np.float32)

    return replace(parts[0], samples=ends[-1], read=read)
