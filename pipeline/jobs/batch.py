"""The `batch` job: many recordings in parallel, with one summary."""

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
# A checksum in each result's folder, by which a later batch knows that it may reuse the result.
_STAMP = ".micsurvey-batch"
# How every summary begins, by which one is recognised in a folder that has no list of its files.
_SUMMARY_START = b"name,status,estimator,microphones,placed,sigma,initial_rmse,rmse,source_rmse,reused,message"


@dataclass(frozen=True)
class Row:
    """One recording's line in the summary. Lengths are in metres.

    status: the result's, or "error" for bad input.
    microphones, placed: how many there are, and how many have a position.
    sigma: the RMS of their expected errors.
    initial_rmse, rmse, source_rmse: the errors against the truth, if there is one.
    reused: whether an earlier batch's result still held.
    scale_sigma: the relative error of the scale.
    scale_error: what that comes to over the array's width.
    """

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
    scale_error: float | None = None


def recordings_in(paths: Sequence[Path], out: Path, one_clock: bool = True) -> dict[str, Path]:
    """List the recordings, each under a distinct name. A folder of folders, or of multichannel files, holds several.

    out: the output folder, which is never taken for a recording.
    one_clock: false if a folder's multichannel files are the separate recorders of one recording.
    """
    recordings: dict[str, Path] = {}
    for path in paths:
        for recording in _dataset_recordings(path, out, one_clock) or [path]:
            absolute = Path(os.path.abspath(recording))
            stem = (absolute.name if absolute.is_dir() else absolute.stem) or "recording"
            taken = {name.casefold() for name in [SUMMARY, *recordings]}
            name, copy = stem, 1
            while name.casefold() in taken:
                copy += 1
                name = f"{stem}-{copy}"
            recordings[name] = recording
    return recordings


def _dataset_recordings(path: Path, out: Path, one_clock: bool) -> list[Path]:
    """List the recordings in a dataset's folder, skipping output folders. Any other path has none."""
    try:
        if one_clock and (files := separate_recordings(path)):
            return files
        folders = [] if audio_in(path) else folders_in(path)
    except MicsurveyError:
        return []  # a file, or a path whose own row will say what is wrong
    return [p for p in folders if p.resolve() != out.resolve() and not (p / SUMMARY).exists()]


def run_batch(paths: Sequence[Path], out: Path, config: Config, jobs: int, job: Callable[..., Result]) -> Iterator[Row]:
    """Calibrate every recording, and yield their rows in order.

    The summary is rewritten after each, so an interruption loses none.

    jobs: how many run at once.
    job: calibrates one recording and writes its folder.
    """
    import joblib  # slow to import, and of no use to other jobs

    chosen_estimator(config)  # checks the estimators' options before any work
    recordings = recordings_in(paths, out, not config.clocks.unsynchronized)
    unlisted = [SUMMARY] if is_unlisted(out / SUMMARY, _SUMMARY_START) else []  # as release 0.2 left it
    prepare_folder(out, [SUMMARY], "summary", [*paths, *_side_files(config)], unlisted)
    keep_copy(out, unlisted)
    tasks = (joblib.delayed(_run_or_reuse)(name, path, out / name, config, job) for name, path in recordings.items())
    rows = []
    for row in joblib.Parallel(n_jobs=jobs, return_as="generator")(tasks):
        # As text, because summary.csv spells its booleans True and False.
        rows.append([str(cell) if isinstance(cell, bool) else cell for cell in astuple(row)])
        summary = csv_bytes([field.name for field in fields(Row)], rows)
        write_files(out, {SUMMARY: summary}, "summary", released=unlisted)
        yield row


def _run_or_reuse(name: str, source: Path, out: Path, config: Config, job: Callable[..., Result]) -> Row:
    """Calibrate one recording, unless its folder already has the result of the same input and settings."""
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
    """Describe all that a result depends on: the version, the settings, and each input file's size and time."""
    files = list(audio_in(source)) if source.is_dir() else [source]
    if truth:
        files.append(truth)
    files += _side_files(config)
    if config.input.layout:
        files.append(Path(config.input.layout, "result.json"))
    if source.is_dir():
        files += [file for subfolder in folders_in(source) for file in audio_in(subfolder)]
    states = [(str(file.resolve()), file.stat().st_size, file.stat().st_mtime_ns) for file in files if file.exists()]
    return json.dumps([version("micsurvey"), states, config.model_dump(mode="json")]).encode()


def _stamp(out: Path, fingerprint: bytes) -> bytes:
    """Hash the fingerprint together with the saved result, which another command may have replaced since."""
    complete = all((out / name).is_file() for name in FILES)
    return hashlib.sha256(fingerprint + ((out / "result.json").read_bytes() if complete else b"")).hexdigest().encode()


def _saved_stamp(out: Path) -> bytes | None:
    return (out / _STAMP).read_bytes() if (out / _STAMP).is_file() else None


def _row(name: str, result: Result, folder: OutputFolder) -> Row:
    placed = np.isfinite(result.sigmas)
    scores = result.truth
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
