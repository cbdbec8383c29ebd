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

from ...datasets.audio.folders import audio_in, folders_in
from ...datasets.audio.recordings import separate_recordings
from ...datasets.known import truth_beside
from ...datasets.output.checksums import is_unlisted
from ...datasets.output.earlier_copies import keep_copy
from ...datasets.output.writing import prepare_folder, write_files
from ...stages.core import MicsurveyError
from ..results import FILES, OutputFolder, Result, csv_bytes, load_result, scale_error
from ..search import chosen_estimator
from ..settings import Config

SUMMARY = "summary.csv"
_STAMP = ".micsurvey-batch"
_SUMMARY_START = b"name,status,estimator,microphones,placed,sigma,initial_rmse,rmse,source_rmse,reused,message"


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
    unlisted = [SUMMARY] if is_unlisted(out / SUMMARY, _SUMMARY_START) else []  # as release 0.2 left it
    prepare_folder(out, [SUMMARY], "summary", [*paths, *_side_files(config)], unlisted)
    keep_copy(out, unlisted)
    tasks = (joblib.delayed(_process)(name, path, out / name, config, job) for name, path in recordings.items())
    rows = []
    for row in joblib.Parallel(n_jobs=jobs, return_as="generator")(tasks):
        # As text, because summary.csv spells its booleans True and False.
        rows.append([str(cell) if isinstance(cell, bool) else cell for cell in astuple(row)])
        summary = csv_bytes([field.name for field in fields(Row)], rows)
        write_files(out, {SUMMARY: summary}, "summary", released=unlisted)
        yield row


def _process(name: str, source: Path, out: Path, config: Config, job: Callable[..., Result]) -> Row:
    try:
        truth = truth_beside(source)
        fingerprint = _fingerprint(source, truth, config)
        if _stamp(out, fingerprint) == _saved_stamp(out):
            return replace(_row(name, load_result(out), OutputFolder(out)), reused=True)
        result = job(source, out=out, config=config.model_dump(), truth=truth)
        write_files(out, {_STAMP: _stamp(out, fingerprint)}, "summary", released=[_STAMP])
        return _row(name, result, OutputFolder(out))
    except Exception as error:  # one bad recording must not stop the rest
        message = str(error) if isinstance(error, MicsurveyError) else f"{source}: {type(error).__name__}: {error}"
        notes = _outdate_earlier_result(OutputFolder(out, [source, *_side_files(config)]))
        return Row(name, "error", message=" ".join([message, *notes]))


def _outdate_earlier_result(folder: OutputFolder) -> list[str]:
    """Keep an earlier run's files from passing for this run's, and return sentences that say where they are.

    A folder that a run would refuse stays as it is.
    """
    with suppress(MicsurveyError, OSError):
        if folder.path.is_dir():
            folder.prepare()
            notes = folder.keep_earlier(None)
            folder.write({})
            return notes
    return []


def _side_files(config: Config) -> list[Path]:
    return [Path(str(file)) for file in (config.input.layout, config.input.played) if file is not None]


def _fingerprint(source: Path, truth: Path | None, config: Config) -> bytes:
    files = [*(audio_in(source) if source.is_dir() else [source]), *filter(None, [truth])]
    files += _side_files(config)
    files += [Path(config.input.layout, "result.json")] if config.input.layout else []
    files += [file for subfolder in folders_in(source) for file in audio_in(subfolder)] if source.is_dir() else []
    states = [(str(file.resolve()), file.stat().st_size, file.stat().st_mtime_ns) for file in files if file.exists()]
    return json.dumps([version("micsurvey"), states, config.model_dump(mode="json")]).encode()


def _stamp(out: Path, fingerprint: bytes) -> bytes:
    """It covers the result too, which another command may have replaced since."""
    complete = all((out / name).is_file() for name in FILES)
    return hashlib.sha256(fingerprint + ((out / "result.json").read_bytes() if complete else b"")).hexdigest().encode()


def _saved_stamp(out: Path) -> bytes | None:
    return (out / _STAMP).read_bytes() if (out / _STAMP).is_file() else None


def _row(name: str, result: Result, folder: OutputFolder) -> Row:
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
        message=" ".join([result.warnings[0], *folder.better_results(result)]) if result.status != "ok" else "",
        scale_sigma=result.scale_sigma,
        scale_error=scale_error(result),
    )
