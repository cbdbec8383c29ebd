"""Finding the recordings in a batch's folders."""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path

from ....datasets.audio.folders import audio_in, folders_in
from ....datasets.audio.recorders import periods_of, stamped_files
from ....datasets.audio.recordings import separate_recordings
from ....stages.core import MicsurveyError
from .summary import ALL_SOURCES, SUMMARY


def recordings_in(paths: Sequence[Path], out: Path, one_clock: bool = True) -> dict[str, list[Path]]:
    """List the paths of each recording, under a distinct name.

    A folder of folders, or of multichannel files, holds several. So does a folder of recorders' folders whose files
    have times in their names: it has a recording for each of those times.

    out: the output folder, which is never taken for a recording.
    one_clock: false if a folder's multichannel files are the separate recorders of one recording.
    """
    recordings: dict[str, list[Path]] = {}
    taken = {SUMMARY, ALL_SOURCES}
    for stem, files in (recording for path in paths for recording in _named_recordings(path, out, one_clock)):
        name, copy = stem, 1
        while name.casefold() in taken:
            copy += 1
            name = f"{stem}-{copy}"
        recordings[name] = files
        taken.add(name.casefold())
    return recordings


def _named_recordings(path: Path, out: Path, one_clock: bool) -> Iterator[tuple[str, list[Path]]]:
    periods = periods_of(stamped_files([path])) if path.is_dir() else []
    # Whole recordings, each in a folder of its own, may have times in their names too, but those are not shared.
    if any(len(period) > 1 for period in periods):
        for period in periods:
            yield f"{period[0].time:%Y%m%d-%H%M%S}", [file.path for file in period]
        return
    for recording in _dataset_recordings(path, out, one_clock) or [path]:
        absolute = Path(os.path.abspath(recording))
        yield (absolute.name if absolute.is_dir() else absolute.stem) or "recording", [recording]


def _dataset_recordings(path: Path, out: Path, one_clock: bool) -> list[Path]:
    """List the recordings in a dataset's folder, skipping output folders. Any other path has none."""
    try:
        if one_clock and (files := separate_recordings(path)):
            return files
        folders = [] if audio_in(path) else folders_in(path)
    except MicsurveyError:
        return []  # a file, or a path whose own row will say what is wrong
    return [p for p in folders if p.resolve() != out.resolve() and not (p / SUMMARY).exists()]
