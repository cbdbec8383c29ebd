"""The public functions that measure positions from sound: `calibrate`, `locate` and `finish`."""

import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

from ...datasets.positions.record import Positions
from ...stages.bundle_adjustment import Adjustment
from ...stages.geometry import Estimator, MinimalSolver
from ...stages.room import Room
from ..front_end import Progress, silently
from ..inputs import Input, PathName, Source, open_input
from ..jobs import check_input, open_array, run_calibration, run_finish, run_location
from ..replacement import StageFunction, StageSet
from ..results import Result
from ..search import chosen_estimator
from ..settings import Config, ConfigSource, config_file, load_config, merged
from .execution import GivenPositions, execute, path_or_positions


def calibrate(
    source: Source,
    *,
    out: PathName | None = None,
    config: ConfigSource = None,
    settings: Mapping[str, Any] | None = None,
    estimator: str | Estimator | MinimalSolver | None = None,
    seed: int | None = None,
    speed_of_sound: float | None = None,
    temperature: float | str | None = None,
    truth: GivenPositions | None = None,
    kind: Literal["tdoa", "toa"] | None = None,
    units: str | None = None,
    sample_rate: float | None = None,
    planar: bool | None = None,
    layout: GivenPositions | None = None,
    played: PathName | int | None = None,
    takes: bool | None = None,
    upright: int | str | None = None,
    unsynchronized: bool | None = None,
    humidity: float | None = None,
    progress: Callable[[str], None] | None = None,
    stages: Mapping[str, StageFunction | str] | None = None,
    save_stages: bool | None = None,
    names: Sequence[str] | None = None,
) -> Result:
    """Find the microphones' positions.

    source: a file, a folder or a list of files; audio (samples, channels) with `sample_rate`; a table
        (events, microphones) with `kind`; or `Arrivals`.
    out: a folder for result.json, the tables and the report. Without it nothing is written.
    config: a preset's name, a YAML file, or nested dictionaries.
    settings: single values on top of that, as in {"matching.tolerance": 0.03}.
    estimator: a registered name, "auto", or an object that follows the `Estimator` or the `MinimalSolver` protocol.
    layout, truth: a file, a `Result`, or positions (microphones, 3) in metres.
    stages: by the stage that each replaces, functions with its signature, or the names of installed ones.
    progress: called with the name of each stage as it starts.
    The other arguments mean what the command line's flags do.

    Bad input raises `InputError`. Input that fixes no geometry gives a result whose status is "failed".
    """
    named = isinstance(estimator, str)
    drawn = None if layout is None else path_or_positions(layout, "layout")
    flags = _shared_flags(seed, speed_of_sound, temperature, humidity, kind, units, sample_rate, unsynchronized, played)
    flags |= {
        "geometry.estimator": estimator if named else None,
        "geometry.planar": planar,
        "input.layout": str(drawn) if isinstance(drawn, Path) else None,
        "save_stages": save_stages,
        "input.takes": takes,
        "input.names": names,
        "frame.upright": upright,
    }
    full_config = load_config(config, merged(settings, flags))
    chosen = chosen_estimator(full_config, None if named else estimator)
    stage_set = StageSet(full_config, stages)
    in_memory = drawn if isinstance(drawn, Positions) else None
    opened = open_input(source, full_config, array_is_table=kind is not None, layout=in_memory)
    others = [config_file(config)]
    return calibrate_input(opened, full_config, chosen, truth, out, others, progress or silently, stage_set)


def calibrate_input(
    source: Input,
    config: Config,
    estimator: Estimator | None,
    truth: GivenPositions | None,
    out: PathName | None,
    other_inputs: list[Path | None],
    progress: Progress,
    stages: StageSet | None = None,
) -> Result:
    """Calibrate an input that is already open. From `truth` to `progress`, the arguments are those of `execute`."""
    check_input(source, config)
    return execute(
        lambda: run_calibration(source, config, estimator, progress, stages),
        source,
        truth,
        out,
        other_inputs,
        progress,
        with_stages=config.save_stages,
    )


def locate(
    source: Source,
    *,
    array: GivenPositions,
    out: PathName | None = None,
    config: ConfigSource = None,
    settings: Mapping[str, Any] | None = None,
    seed: int | None = None,
    speed_of_sound: float | None = None,
    temperature: float | str | None = None,
    truth: GivenPositions | None = None,
    kind: Literal["tdoa", "toa"] | None = None,
    units: str | None = None,
    sample_rate: float | None = None,
    unsynchronized: bool | None = None,
    humidity: float | None = None,
    progress: Callable[[str], None] | None = None,
    played: PathName | int | None = None,
    calls: bool | None = None,
    detections: PathName | None = None,
) -> Result:
    """Find the source's path or the places of calls with known microphones, and return them in the result's `sources`.

    array: a result, the path of one or of an x, y, z table, or positions (microphones, 3) in metres.
    calls, detections: as the command line's flags.
    The other arguments are those of `calibrate`.
    """
    flags = _shared_flags(seed, speed_of_sound, temperature, humidity, kind, units, sample_rate, unsynchronized, played)
    flags |= {"calls.find": calls, "input.detections": _path_as_text(detections)}
    full_config = load_config(config, merged(settings, flags))
    known = open_array(array, full_config.input.columns)
    opened = open_input(source, full_config, array_is_table=kind is not None)
    files = [config_file(config), *known.files]
    on_stage = progress or silently
    mapped = bool(known.positions.crs)
    return execute(
        lambda: run_location(opened, known, full_config, on_stage),
        opened,
        truth,
        out,
        files,
        on_stage,
        task="locate",
        mapped=mapped,
    )


def finish(
    adjusted: Adjustment | Room,
    *,
    out: PathName | None = None,
    truth: GivenPositions | None = None,
    frame: Mapping[str, Any] | None = None,
    seed: int = 0,
) -> Result:
    """Judge a geometry from stages that were called one by one, and make a `Result` of it, as `calibrate` would.

    adjusted: from `bundle_adjust`, or from `estimate_reflectors`.
    frame: settings of the configuration's section `frame`, as in {"upright": 3}.
    The other arguments are those of `calibrate`. The microphones are called mic1, mic2 and so on.
    """
    room = adjusted if isinstance(adjusted, Room) else Room([], adjusted)
    config = load_config({"frame": frame, "seed": seed})
    opened = open_input(room.adjustment.blind_fit.model.arrivals, config)
    check_input(opened, config)
    return execute(lambda: run_finish(opened, room, config), opened, truth, out, [], silently)


def _shared_flags(
    seed: int | None,
    speed_of_sound: float | None,
    temperature: float | str | None,
    humidity: float | None,
    kind: str | None,
    units: str | None,
    sample_rate: float | None,
    unsynchronized: bool | None,
    played: PathName | int | None,
) -> dict[str, Any]:
    """Put the arguments that `calibrate` and `locate` share under their keys in the configuration."""
    return {
        "seed": seed,
        "speed_of_sound": speed_of_sound,
        "temperature": temperature,
        "humidity": humidity,
        "input.kind": kind,
        "input.units": units,
        "input.sample_rate": sample_rate,
        "input.played": _path_as_text(played),
        "clocks.unsynchronized": unsynchronized,
    }


def _path_as_text(value: PathName | int | None) -> str | int | None:
    return os.fspath(value) if isinstance(value, os.PathLike) else value
