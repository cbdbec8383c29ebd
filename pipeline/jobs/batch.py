"""Many recordings in parallel, with one summary."""

import hashlib
import json
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import astuple, dataclass, fields, replace
from importlib.metadata import version
from pathlib import Path

import numpy as np

from ...datasets.folders import audio_in, folders_in
from ...datasets.known import truth_beside
from ...datasets.recordings import separate_recordings
from ...datasets.writing import prepare_folder, write_files
from ...stages.core import MicsurveyError
from ..results import EXPORTS, FILES, Result, csv_bytes, load_result, scale_error
from ..settings import Config
from .estimators import chosen_estimator

SUMMARY = "summary.csv"
_STAMP = ".batch"


@dataclass(frozen=True)
class Row:
    """One recording. status is a result's, or "error" for bad input. Lengths are in metres."""

    name: str
    status: str
    estimator: str | None = None
    microphones: int | None = None
    placed: int | None = None
    sigma: float | None = None
    initial_rmse: float | None = None
    rmse: float | None = None
    source_rmse: float | None = None
    reused: bool = False
    message: str = ""
    scale_sigma: float | None = None
    scale_error: float | None = None  # what that comes to over the array's width


def recordings_in(paths: Sequence[Path], out: Path, one_clock: bool = True) -> dict[str, Path]:
    """Recordings by distinct name. A folder of folders, or of multichannel files, is a dataset of them."""
    found: dict[str, Path] = {}
    for path in paths:
        for recording in _inside(path, out, one_clock) or [path]:
            whole = Path(os.path.abspath(recording))
            name = stem = (whole.name if whole.is_dir() else whole.stem) or "recording"
            copy = 1
            while name.casefold() in map(str.casefold, [SUMMARY, *found]):
                name, copy = f"{stem}-{copy + 1}", copy + 1
            found[name] = recording
    return found


def _inside(path: Path, out: Path, one_clock: bool) -> list[Path]:
    """The recordings of a dataset's folder, without output folders that lie among them; none for anything else."""
    try:
        if one_clock and (files := separate_recordings(path)):
            return files
        folders = [] if audio_in(path) else folders_in(path)
    except MicsurveyError:
        return []  # a file, or a path whose own row will say what is wrong
    return [p for p in folders if p.resolve() != out.resolve() and not (p / SUMMARY).exists()]


def run_batch(paths: Sequence[Path], out: Path, config: Config, jobs: int, job: Callable[..., Result]) -> Iterator[Row]:
    """Rows in the order of the recordings. The summary is rewritten after each, so an interruption loses none.

    `job` calibrates one recording and writes its folder.
    """
    import joblib  # slow to import, and of no use to other jobs

    chosen_estimator(config)
    recordings = recordings_in(paths, out, not config.clocks.unsynchronized)
    prepare_folder(out, [SUMMARY], paths)
    tasks = (joblib.delayed(_process)(name, path, out / name, config, job) for name, path in recordings.items())
    rows = []
    for row in joblib.Parallel(n_jobs=jobs, return_as="generator")(tasks):
        rows.append(astuple(row))
        write_files(out, {SUMMARY: csv_bytes([field.name for field in fields(Row)], rows)})
        yield row


def _process(name: str, source: Path, out: Path, config: Config, job: Callable[..., Result]) -> Row:
    try:
        truth = truth_beside(source)
        fingerprint = _fingerprint(source, truth, config)
        if _stamp(out, fingerprint) == _saved_stamp(out):
            return replace(_row(name, load_result(out)), reused=True)
        result = job(source, out=out, config=config.model_dump(), truth=truth)
        write_files(out, {_STAMP: _stamp(out, fingerprint)})
        return _row(name, result)
    except Exception as error:  # one bad recording must not stop the rest
        message = str(error) if isinstance(error, MicsurveyError) else f"{source}: {type(error).__name__}: {error}"
        with suppress(MicsurveyError):
            write_files(out, {}, (*FILES, *EXPORTS))  # an earlier run's files are not this run's
        return Row(name, "error", message=message)


def _fingerprint(source: Path, truth: Path | None, config: Config) -> bytes:
    files = [*(audio_in(source) if source.is_dir() else [source]), *filter(None, [truth])]
    files += [Path(str(side_file)) for side_file in (config.input.layout, config.input.played) if side_file is not None]
    files += [file for subfolder in folders_in(source) for file in audio_in(subfolder)] if source.is_dir() else []
    states = [(str(file.resolve()), file.stat().st_size, file.stat().st_mtime_ns) for file in files if file.exists()]
    return json.dumps([version("micsurvey"), states, config.model_dump(mode="json")]).encode()


def _stamp(out: Path, fingerprint: bytes) -> bytes:
    """It covers the result too, which another command may have replaced since."""
    complete = all((out / name).is_file() for name in FILES)
    return hashlib.sha256(fingerprint + ((out / "result.json").read_bytes() if complete else b"")).hexdigest().encode()


def _saved_stamp(out: Path) -> bytes | None:
    return (out / _STAMP).read_bytes() if (out / _STAMP).is_file() else None


def _row(name: str, result: Result) -> Row:
    placed, scores = np.isfinite(result.sigmas), result.truth
    return Row(
        name,
        result.status,
        result.estimator,
        len(placed),
        int(placed.sum()),
        float(np.sqrt(np.mean(result.sigmas[placed] ** 2))) if placed.any() else None,
        scores.initial_rmse if scores else None,
        scores.rmse if scores else None,
        scores.source_rmse if scores else None,
        message=result.warnings[0] if result.status != "ok" else "",
        scale_sigma=result.scale_sigma,
        scale_error=scale_error(result),
    )
