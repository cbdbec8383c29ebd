"""The public calls: settings in, checks before any work, a result out."""

import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import numpy as np

from ..stages.geometry import Estimator, MinimalSolver
from .front_end import Progress, silently
from .inputs import Input, PathName, Source, open_input
from .jobs import check_input, known_array, numerics, run_calibration, run_location
from .report import write_run
from .results import OutputFolder, Result, Run, score, truth_for
from .search import chosen_estimator
from .settings import ConfigSource, config_file, load_config, merged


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
    truth: PathName | None = None,
    kind: Literal["tdoa", "toa"] | None = None,
    units: str | None = None,
    sample_rate: float | None = None,
    planar: bool | None = None,
    layout: PathName | None = None,
    played: PathName | int | None = None,
    takes: bool | None = None,
    upright: int | str | None = None,
    unsynchronized: bool | None = None,
    humidity: float | None = None,
    progress: Callable[[str], None] | None = None,
) -> Result:
    """Find the microphones' positions.

    source: a file, a folder or a list of files; audio (samples, channels) with `sample_rate`; or a table
        (events, microphones) with `kind`.
    out: a folder for result.json, the tables and the report. Without it nothing is written.
    config: a preset's name, a YAML file, or nested dictionaries.
    settings: single values on top of that, as in {"matching.tolerance": 0.03}.
    estimator: a registered name, "auto", or an object that follows the `Estimator` or the `MinimalSolver` protocol.
    progress: called with the name of each stage as it starts.
    The other arguments mean what the command line's flags do.

    Bad input raises `InputError`. Input that fixes no geometry gives a result whose status is "failed".
    """
    named = isinstance(estimator, str)
    flags: dict[str, Any] = {"geometry.estimator": estimator if named else None, "geometry.planar": planar}
    flags |= {"input.takes": takes, "frame.upright": upright}
    flags |= {
        key: os.fspath(given) if isinstance(given, os.PathLike) else given
        for key, given in (("input.layout", layout), ("input.played", played))
    }
    flags |= _shared(seed, speed_of_sound, temperature, kind, units, sample_rate, unsynchronized, humidity)
    settled = load_config(config, merged(settings, flags))
    chosen = chosen_estimator(settled, None if named else estimator)
    opened = open_input(source, settled, array_is_table=kind is not None)
    check_input(opened, settled)
    tracker = progress or silently
    return execute(
        lambda: run_calibration(opened, settled, chosen, tracker), opened, truth, out, [config_file(config)], tracker
    )


def locate(
    source: Source,
    *,
    array: Result | PathName | np.ndarray,
    out: PathName | None = None,
    config: ConfigSource = None,
    settings: Mapping[str, Any] | None = None,
    seed: int | None = None,
    speed_of_sound: float | None = None,
    temperature: float | str | None = None,
    truth: PathName | None = None,
    kind: Literal["tdoa", "toa"] | None = None,
    units: str | None = None,
    sample_rate: float | None = None,
    unsynchronized: bool | None = None,
    humidity: float | None = None,
    progress: Callable[[str], None] | None = None,
    played: PathName | int | None = None,
) -> Result:
    """Find the source's path, in the result's `sources`. The arguments are those of `calibrate`, and:

    array: a result, the path of one or of an x, y, z table, or positions (microphones, 3) in metres.
    """
    flags = _shared(seed, speed_of_sound, temperature, kind, units, sample_rate, unsynchronized, humidity)
    flags["input.played"] = os.fspath(played) if isinstance(played, os.PathLike) else played
    settled = load_config(config, merged(settings, flags))
    given = Path(array) if isinstance(array, str | os.PathLike) else array
    known, opened = (
        known_array(given, settled.input.columns),
        open_input(source, settled, array_is_table=kind is not None),
    )
    files = [config_file(config), *([given, given / "result.json"] if isinstance(given, Path) else [])]
    tracker = progress or silently
    mapped = bool(known.positions.crs)
    return execute(
        lambda: run_location(opened, known, settled, tracker),
        opened,
        truth,
        out,
        files,
        tracker,
        task="locate",
        mapped=mapped,
    )


def _shared(*values: object) -> dict[str, Any]:
    keys = (
        "seed",
        "speed_of_sound",
        "temperature",
        "input.kind",
        "input.units",
        "input.sample_rate",
        "clocks.unsynchronized",
        "humidity",
    )
    return dict(zip(keys, values, strict=True))


def execute(
    job: Callable[[], Run],
    source: Input,
    truth: PathName | None,
    out: PathName | None,
    other_inputs: list[Path | None],
    progress: Progress,
    *,
    task: Literal["calibrate", "locate"] = "calibrate",
    mapped: bool = False,
) -> Result:
    """Check the output folder, run the job, score it against any truth, and write its files.

    mapped: whether the result may be on a map although `source` has none.
    """
    known = None if truth is None else truth_for(source, Path(truth))
    inputs = [*source.paths, *filter(None, other_inputs), *([Path(truth)] if truth else [])]
    folder = None if out is None else OutputFolder(Path(out), inputs)
    if folder:
        folder.prepare(task, mapped=mapped or bool(source.system))
    with numerics():
        run = job()
        if known:
            run = replace(run, truth=known, result=run.result.model_copy(update={"truth": score(run.result, known)}))
        if folder:
            progress("writing")
            return write_run(run, folder)
    return run.result
