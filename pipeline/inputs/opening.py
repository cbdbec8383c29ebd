"""Open paths or an array as either a recording or a table, and choose its channels."""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...datasets.arrivals.table import Table, without_placeholders
from ...datasets.arrivals.wide_tables import TABLE_SUFFIXES, read_table, table_from_grid
from ...datasets.audio.files import printable
from ...datasets.audio.recordings import Recording, open_recording, recording_from_array
from ...datasets.known import recognise_dataset
from ...datasets.limits import MOST_HELD_SAMPLES
from ...datasets.positions.record import Positions
from ...datasets.stage_files import StageOutputs, read_stage_file
from ...datasets.tables.binary import mapped_npy, numeric_matrix
from ...datasets.tables.columns import join_names
from ...datasets.tables.grid import Grid
from ...datasets.tables.matlab import read_mat_audio
from ...datasets.tables.units import METRES, SECONDS, UNIT_NAMES
from ...datasets.takes.opening import open_takes
from ...stages.core import Arrivals, InputError, as_mutual, clean_arrivals
from ..settings import Config
from .choosing import chosen_channels, chosen_events, with_given_names
from .from_stages import from_stage_outputs
from .input import Channel, Input, Source
from .side_inputs import with_detections, with_layout, with_layout_file, with_played

_MUTUAL_NOTE = (
    "The table is square, with nothing on its diagonal, so it was read as the anchors' distances from each other."
)


def open_input(
    source: Source, config: Config, *, array_is_table: bool = False, layout: Positions | None = None
) -> Input:
    """Open a source, with any layout and played sound that the configuration names.

    array_is_table: whether a NumPy array holds arrivals, and not audio.
    layout: takes the place of the configuration's file.
    """
    return _with_any_layout(_open_source(source, config, array_is_table), config, layout)


def open_unrecorded(label: str, stand_in: Recording, config: Config) -> Input:
    """Open a stand-in for a recording that is yet to be made, to check the settings and the files that they name."""
    return _with_any_layout(_from_recording(label, [], stand_in, config), config)


def _with_any_layout(opened: Input, config: Config, layout: Positions | None = None) -> Input:
    opened = replace(with_given_names(opened, config), columns=config.input.columns)
    if layout:
        return with_layout(opened, layout, "layout")
    return with_layout_file(opened, Path(config.input.layout)) if config.input.layout else opened


def _open_source(source: Source, config: Config, array_is_table: bool) -> Input:
    """Tell whether a source is audio, takes or a table, and open it as that."""
    options = config.input
    if isinstance(source, Arrivals):
        return from_stage_outputs("the arrivals", [], StageOutputs.of(source), config)
    if isinstance(source, np.ndarray):
        if array_is_table:
            return _from_table(
                "the array", [], table_from_grid(Grid(numeric_matrix("the array", source)), "array"), config
            )
        if not options.sample_rate or options.takes:
            raise InputError("An array needs sample_rate= if it is audio, or kind= if it is a table. Takes need files.")
        return _from_recording("the array", [], recording_from_array(source, options.sample_rate), config)
    given = [source] if isinstance(source, str | os.PathLike) else list(source)
    if not given or not all(isinstance(path, str | os.PathLike) for path in given):
        raise InputError("The input must be a path, a list of paths, a NumPy array, or Arrivals.")
    paths = [Path(path) for path in given]
    label = printable(str(paths[0])) + (f" and {len(paths) - 1} more" if len(paths) > 1 else "")
    tables = [path for path in paths if path.suffix.lower() in (*TABLE_SUFFIXES, ".npz") and not path.is_dir()]
    if tables and len(paths) > 1:
        raise InputError(f"{tables[0]}: a table must be the only input. Name the audio files alone, or their folder.")
    if tables and paths[0].suffix.lower() == ".npz":
        return from_stage_outputs(label, paths, read_stage_file(paths[0]), config)
    if tables and (recording := _audio_in_matrix(paths[0], config)):
        return _from_recording(label, paths, recording, config)
    if tables:
        return _from_table(label, paths, read_table(paths[0], options.columns), config)
    if options.takes or paths[0].suffix.lower() == ".sofa":
        takes = open_takes(paths, config.signal.rate, MOST_HELD_SAMPLES, options.take_part)
        opened = _from_recording(label, paths, takes.recording, config)
        return replace(opened, takes=takes.names, segments=takes.segments)
    return _from_recording(label, paths, open_recording(paths, one_clock=not config.clocks.unsynchronized), config)


def _audio_in_matrix(path: Path, config: Config) -> Recording | None:
    """Open a .mat or .npy file as audio, if it has a sample rate and no unit, and lasts a second or more."""
    if config.input.units or config.input.kind == "toa":
        return None
    rate = config.input.sample_rate
    suffix = path.suffix.lower()
    if suffix == ".mat" and (audio_and_rate := read_mat_audio(path, rate)):
        return recording_from_array(*audio_and_rate, printable(path.name))
    if suffix == ".npy" and rate:
        matrix = mapped_npy(path)
        if max(matrix.shape, default=0) >= rate:
            return recording_from_array(matrix, rate, printable(path.name))
    return None


def _from_recording(label: str, paths: list[Path], recording: Recording, config: Config) -> Input:
    """Make the input of a recording: choose its channels, and add any played sound."""
    if config.input.kind != "tdoa" or config.input.units:
        raise InputError(f"{label}: --kind and --units describe tables, and this is audio. Leave them out.")
    files = [track.name for track in recording.tracks for _ in track.channels]
    chosen = chosen_channels(label, len(files), config)
    names, aliases = recording.names, recording.aliases
    channels = [Channel(names[k], files[k], k + 1, aliases[k]) for k in chosen]
    notes = list(recording.notes)
    if len(paths) == 1 and paths[0].is_dir() and (dataset := recognise_dataset(paths[0])):
        notes.append(f"The folder has the layout of {dataset.name}: {dataset.advice}.")
    opened = Input(
        label,
        paths,
        channels,
        len(files),
        recording.only(chosen),
        None,
        notes,
        readings=[_describe_recording(recording)],
        named=recording.by_recorder,
    )
    if config.input.detections:
        opened = with_detections(opened, Path(config.input.detections))
    return opened if config.input.played is None else with_played(opened, recording, config.input.played)


def _describe_recording(recording: Recording) -> str:
    tracks = recording.tracks
    rates = " and ".join(f"{rate:g}" for rate in sorted({track.rate for track in tracks}))
    return (
        f"Read {join_names([track.name for track in tracks])}: {len(recording.names)} channels in that order, "
        f"{max(track.end for track in tracks):.1f} s at {rates} Hz."
    )


def _from_table(label: str, paths: list[Path], table: Table, config: Config) -> Input:
    """Make the input of a table: choose its channels and rows, and convert its values to metres."""
    options = config.input
    _check_table_options(label, table, config)
    unit = options.units or table.unit
    chosen = chosen_channels(label, len(table.names), config)
    seconds = {**SECONDS, "samples": 1 / (options.sample_rate or 1)}
    metres = config.speed * seconds[unit] if unit in seconds else METRES.get(unit or "m", 1)
    if options.kind == "toa" and table.times is None and (mutual := as_mutual(metres * table.values)):
        arrivals = mutual.microphones(np.array(chosen))
        notes = [_MUTUAL_NOTE]
    else:
        values, notes = without_placeholders(table.values[:, chosen], options.kind == "toa")
        devices = np.arange(len(chosen)) if config.clocks.unsynchronized else None
        arrivals = clean_arrivals(Arrivals(metres * values, options.kind, table.times, table.quality, devices))
    if len(table.values) > 50_000 and paths and paths[0].suffix.lower() in (".npy", ".mat") and not unit:
        notes.append("This was read as a table of arrivals. If it is audio, give --sample-rate.")
    arrivals = chosen_events(label, arrivals, config)
    channels = [Channel(table.names[k], printable(paths[0].name) if paths else "array", k + 1) for k in chosen]
    kind = "distances" if options.kind == "toa" else "arrivals"
    in_unit = "" if table.unit else f", in {UNIT_NAMES.get(unit or 'm', unit)}"
    return Input(
        label,
        paths,
        channels,
        len(table.names),
        table=arrivals,
        notes=table.notes + notes,
        timed=unit in seconds,
        unit=unit,
        readings=[f"{table.reading} Its values were taken as {kind}{in_unit}."],
    )


def _check_table_options(label: str, table: Table, config: Config) -> None:
    """Raise `InputError` if the settings contradict a table's header, or leave its unit unknown."""
    options = config.input
    if options.played is not None or options.takes or options.detections:
        raise InputError(
            f"{label}: --played, --takes and --detections describe audio, and this is a table. Leave them out."
        )
    if options.units and table.unit and options.units != table.unit:
        raise InputError(
            f"{label}: its header says {table.unit}, and --units says {options.units}. Correct one of them."
        )
    if table.unknown_unit and not options.units:
        raise InputError(
            f"{label}: '{table.unknown_unit[:40]}' in its header is no unit that we know. Say what the values are in, "
            "as in --units ms; or, for a counter's ticks, --units samples with their rate as --sample-rate."
        )
    if table.of_differences and options.kind == "toa":
        raise InputError(f"{label}: it holds differences between microphones, not distances. Leave out --kind toa.")
    if table.unit == "samples" and not options.sample_rate:
        raise InputError(f"{label}: its header says samples. Give their rate with --sample-rate.")
