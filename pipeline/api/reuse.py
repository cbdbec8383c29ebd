"""The public functions that work on earlier results: `diff`, `merge` and `apply`."""

from collections.abc import Sequence
from pathlib import Path

from ..inputs import PathName, Source, open_input
from ..jobs import numerics, open_array, run_apply, run_diff, run_merge
from ..records import Difference
from ..report import write_difference, write_run
from ..results import OutputFolder, Result
from ..settings import load_config
from .execution import GivenPositions


def diff(old: GivenPositions, new: GivenPositions, *, out: PathName | None = None) -> Difference:
    """Find the microphones that moved between two calibrations, whatever their frames and scales.

    old, new: each a `Result`, the path of one or of a table of positions, or positions (microphones, 3) in metres.
    out: a folder for diff.json and diff.html. Without it nothing is written.
    """
    arrays = open_array(old, label="the old result"), open_array(new, label="the new result")
    with numerics():
        difference = run_diff(*arrays)
    if out is not None:
        write_difference(difference, Path(out), [file for array in arrays for file in array.files])
    return difference


def merge(results: Sequence[Result | PathName], *, out: PathName | None = None) -> Result:
    """Join calibrations that share some microphones into one, matching the microphones by their names.

    out: a folder for result.json, the tables and the report. Without it nothing is written.
    """
    arrays = [open_array(result, label=f"result {k}") for k, result in enumerate(results, 1)]
    with numerics():
        run = run_merge(arrays)
    if out is None:
        return run.result
    folder = OutputFolder(Path(out), [file for array in arrays for file in array.files])
    folder.prepare(mapped=bool(run.result.crs))
    return write_run(run, folder)


def apply(recording: Source, *, array: Result | PathName, out: PathName, sample_rate: float | None = None) -> list[str]:
    """Write a copy of a recording without its channels' gains, polarities and delays, as a calibration measured them.

    recording: as for `calibrate`.
    out: a .wav file, which gets floating-point samples and so cannot clip, or a .flac file.
    Returns what the user should know about the copy.
    """
    known = open_array(array)
    source = open_input(recording, load_config(settings={"input.sample_rate": sample_rate}))
    return run_apply(source, known, Path(out))
