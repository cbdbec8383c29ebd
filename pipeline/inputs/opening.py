"""What the user pointed at, opened as either a recording or a table, with its channels chosen."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ...datasets.audio_files import printable
from ...datasets.binary_tables import numeric_matrix
from ...datasets.delimited import Grid
from ...datasets.known import recognise
from ...datasets.limits import check_channels
from ...datasets.recordings import Recording, open_recording, recording_from_array
from ...datasets.tables import TABLE_SUFFIXES, Table, read_table, table_from_grid
from ...stages.core import Arrivals, InputError, cleaned
from ..settings import Config, MicrophoneName

PathName = str | os.PathLike[str]
Source = PathName | Sequence[PathName] | np.ndarray


@dataclass(frozen=True)
class Channel:
    """number: its place among all of the input's channels, from 1."""

    name: str
    file: str
    number: int


@dataclass(frozen=True)
class Input:
    """Either `recording` or `table` is set, and holds the chosen `channels` out of `total`."""

    label: str
    paths: list[Path]
    channels: list[Channel]
    total: int
    recording: Recording | None = None
    table: Arrivals | None = None
    notes: list[str] = field(default_factory=list)

    def index_of(self, microphone: MicrophoneName, setting: str) -> int:
        """Where a microphone, given by number or name, stands in `channels`."""
        for labels in ([str(c.number) for c in self.channels], [c.name for c in self.channels]):
            if str(microphone) in labels:
                return labels.index(str(microphone))
        raise InputError(
            f"{setting}: {self.label} has no microphone '{microphone}'. Use a chosen channel's number, "
            f"such as {self.channels[0].number}, or its name, such as '{self.channels[0].name}'."
        )


def open_input(source: Source, config: Config, *, array_is_table: bool = False) -> Input:
    if isinstance(source, np.ndarray):
        if array_is_table:
            return _from_table(
                "the array", [], table_from_grid(Grid(numeric_matrix("the array", source)), "array"), config
            )
        if not config.input.sample_rate:
            raise InputError("an array needs sample_rate= if it is audio, or kind= if it is a table of arrivals")
        return _from_recording("the array", [], recording_from_array(source, config.input.sample_rate), config)
    given = [source] if isinstance(source, str | os.PathLike) else list(source)
    if not given or not all(isinstance(path, str | os.PathLike) for path in given):
        raise InputError("the input must be a path, a list of paths, or a NumPy array")
    paths = [Path(path) for path in given]
    label = printable(str(paths[0])) + (f" and {len(paths) - 1} more" if len(paths) > 1 else "")
    tables = [path for path in paths if path.suffix.lower() in TABLE_SUFFIXES and not path.is_dir()]
    if tables and len(paths) > 1:
        raise InputError(f"{tables[0]}: a table must be the only input. Name the audio files alone, or their folder.")
    if tables:
        return _from_table(label, paths, read_table(paths[0]), config)
    return _from_recording(label, paths, open_recording(paths), config)


def _from_recording(label: str, paths: list[Path], recording: Recording, config: Config) -> Input:
    if config.input.kind != "tdoa" or config.input.units:
        raise InputError(f"{label}: --kind and --units describe tables, and this is audio. Leave them out.")
    files = [track.name for track in recording.tracks for _ in track.channels]
    chosen = _chosen(label, len(files), config)
    names = recording.names
    channels = [Channel(names[k], files[k], k + 1) for k in chosen]
    notes = list(recording.notes)
    if len(paths) == 1 and paths[0].is_dir() and (dataset := recognise(paths[0])):
        notes.append(f"The folder has the layout of {dataset.name}: {dataset.advice}.")
    return Input(label, paths, channels, len(files), recording.only(chosen), None, notes)


def _from_table(label: str, paths: list[Path], table: Table, config: Config) -> Input:
    options, speed = config.input, config.speed
    if config.clocks.unsynchronized:
        raise InputError(f"{label}: --unsynchronized needs one audio file for each recorder, not a table.")
    chosen = _chosen(label, len(table.names), config)
    metres = {"cm": 0.01, "mm": 0.001, "s": speed, "ms": speed / 1000, "samples": speed / (options.sample_rate or 1)}
    values = np.where(np.abs(table.values) < 1e200, table.values, np.nan)[:, chosen] * metres.get(
        options.units or "m", 1
    )
    arrivals = cleaned(Arrivals(values, options.kind, table.times, table.quality))
    if options.start is not None or options.end is not None:
        if table.times is None:
            raise InputError(f"{label}: --start and --end need a column named 'time', in seconds. Add one.")
        arrivals = arrivals.events((table.times >= (options.start or 0)) & (table.times <= (options.end or np.inf)))
    channels = [Channel(table.names[k], printable(paths[0].name) if paths else "array", k + 1) for k in chosen]
    return Input(label, paths, channels, len(table.names), None, arrivals, table.notes)


def _chosen(label: str, total: int, config: Config) -> list[int]:
    """Indices of the channels to use, rising."""
    wanted = config.input.channels
    numbers = set(range(1, total + 1)) if wanted is None else set()
    parts = [] if wanted is None else map(str, wanted) if isinstance(wanted, tuple) else str(wanted).split(",")
    for part in parts:
        match = re.fullmatch(r"\s*([0-9]{1,6})\s*(?:-\s*([0-9]{1,6})\s*)?", part)
        if not match or not 1 <= int(match[1]) <= int(match[2] or match[1]) <= total:
            raise InputError(f"{label}: '{part}' in --channels is not within 1-{total}. Write, for example, 1-6,8.")
        numbers.update(range(int(match[1]), int(match[2] or match[1]) + 1))
    check_channels(label, len(numbers))
    return [number - 1 for number in sorted(numbers)]
