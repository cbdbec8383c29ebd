"""Running a job on each recording, on this computer's cores or on a Dask cluster."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass, replace
from pathlib import Path

from ....datasets.detections import names_its_files
from ....datasets.known import truth_beside
from ....datasets.output.checksums import is_unlisted, written_as
from ....datasets.output.earlier_copies import keep_copy
from ....datasets.output.writing import prepare_folder, write_files
from ....stages.core import InputError, MicsurveyError
from ...results import OutputFolder, Result, load_result
from ...search import chosen_estimator
from ...settings import Config
from ..given_array import open_array
from .listing import recordings_in
from .stamps import fingerprint_of, is_current, write_stamp
from .summary import ALL_SOURCES, SUMMARY, SUMMARY_START, Row, all_sources_csv, row_of, summary_csv

# The settings of the section `input` that may name a file.
_FILE_SETTINGS = ("layout", "played", "detections")
_CONNECTING_SECONDS = 10


@dataclass(frozen=True)
class _Work:
    """What is done with each recording.

    job: `calibrate` or `locate`, which also writes the recording's folder.
    array: the known microphones, for `locate`.
    """

    job: Callable[..., Result]
    config: Config
    array: Path | None

    @property
    def side_files(self) -> list[Path]:
        """The files that every recording's job reads."""
        named = (getattr(self.config.input, key) for key in _FILE_SETTINGS)
        return [Path(str(file)) for file in (*named, self.array) if file is not None]

    def with_absolute_paths(self) -> "_Work":
        """Make the paths independent of the working folder, which a cluster's workers do not share."""
        named = {key: str(getattr(self.config.input, key)) for key in _FILE_SETTINGS if getattr(self.config.input, key)}
        absolute = {key: os.path.abspath(file) for key, file in named.items() if os.path.exists(file)}
        config = self.config.model_copy(update={"input": self.config.input.model_copy(update=absolute)})
        return _Work(self.job, config, self.array.absolute() if self.array else None)


def run_batch(
    paths: Sequence[Path],
    out: Path,
    config: Config,
    jobs: int,
    job: Callable[..., Result],
    *,
    array: Path | None = None,
    cluster: str | None = None,
) -> Iterator[Row]:
    """Run a job on every recording, and yield their rows in order.

    The summary is rewritten after each, so an interruption loses none.

    jobs: how many run at once.
    job: `calibrate`, or `locate` if there is an `array`.
    cluster: the address of a Dask scheduler, whose workers then do the work.
    """
    import joblib  # slow to import, and of no use to other jobs

    chosen_estimator(config)  # these two check the options and the array before any work
    if array:
        open_array(array, config.input.columns)
    work = _Work(job, config, array)
    if cluster:
        work, paths, out = work.with_absolute_paths(), [path.absolute() for path in paths], out.absolute()
    recordings = recordings_in(paths, out, not config.clocks.unsynchronized)
    if (table := config.input.detections) and len(recordings) > 1 and not names_its_files(Path(table)):
        raise InputError(
            f"{table}: it does not say which of the {len(recordings)} recordings each call is in. Give a table with "
            "a column 'File' or 'Begin Path', or locate that one recording."
        )
    unlisted = [SUMMARY] if is_unlisted(out / SUMMARY, SUMMARY_START) else []  # as release 0.2 left it
    prepare_folder(out, [SUMMARY, ALL_SOURCES] if array else [SUMMARY], "summary", [*paths, *work.side_files], unlisted)
    keep_copy(out, unlisted)
    if not array and written_as(out / ALL_SOURCES):
        write_files(out, {}, "summary", outdated=[ALL_SOURCES])
    tasks = (joblib.delayed(_run_or_reuse)(name, files, out / name, work) for name, files in recordings.items())
    rows = []
    with _on_cluster(cluster) if cluster else nullcontext():
        for row in joblib.Parallel(n_jobs=jobs, return_as="generator")(tasks):
            rows.append(row)
            write_files(out, {SUMMARY: summary_csv(rows)}, "summary", released=unlisted)
            yield row
    if array:
        write_files(out, {ALL_SOURCES: all_sources_csv(rows, out)}, "summary")


@contextmanager
def _on_cluster(cluster: str) -> Iterator[None]:
    """Connect to a Dask scheduler, and have joblib send its work there."""
    import joblib

    try:
        from distributed import Client
    except ImportError as error:
        raise InputError(
            "--cluster needs micsurvey's 'dask' extra. Run pip install '.[dask]' in the checkout."
        ) from error
    try:
        client = Client(cluster, timeout=_CONNECTING_SECONDS)
    except (OSError, ValueError) as error:
        raise InputError(
            f"--cluster {cluster}: no Dask scheduler answered there ({error}). Check its address."
        ) from error
    with client, joblib.parallel_config(backend="dask"):
        yield


def _run_or_reuse(name: str, sources: list[Path], out: Path, work: _Work) -> Row:
    """Run the job on one recording, unless its folder already has the result of the same input and settings."""
    try:
        truth = truth_beside(sources[0]) if len(sources) == 1 else None
        fingerprint = fingerprint_of(sources, [*work.side_files, *filter(None, [truth])], work.config)
        if is_current(out, fingerprint):
            return replace(row_of(name, load_result(out), OutputFolder(out)), reused=True)
        more = {"array": work.array} if work.array else {}
        result = work.job(sources, out=out, config=work.config.model_dump(), truth=truth, **more)
        write_stamp(out, fingerprint)
        return row_of(name, result, OutputFolder(out))
    except Exception as error:  # one bad recording must not stop the rest
        message = str(error) if isinstance(error, MicsurveyError) else f"{sources[0]}: {type(error).__name__}: {error}"
        folder = OutputFolder(out, [*sources, *work.side_files])
        notes = _outdate_earlier_result(folder, "locate" if work.array else "calibrate")
        return Row(name, "error", message=" ".join([message, *notes]))


def _outdate_earlier_result(folder: OutputFolder, task: str) -> list[str]:
    """Keep an earlier run's files from passing for this run's, and return sentences that say where they are.

    A folder that a run would refuse stays as it is.
    """
    with suppress(MicsurveyError, OSError):
        if folder.path.is_dir():
            folder.prepare(task)
            notes = folder.keep_earlier(None)
            folder.write({})
            return notes
    return []
