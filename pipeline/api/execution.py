"""What surrounds a job that gives a `Result`: the check of its output folder, its score, and its files."""

import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Literal

import numpy as np

from ...datasets.positions.record import Positions
from ..front_end import Progress
from ..inputs import Input, PathName
from ..jobs import given_positions, numerics
from ..report import write_run
from ..results import OutputFolder, Result, Run, read_truth, score

# Positions as a caller may give them: a file, an earlier result, or (microphones, 3) in metres.
GivenPositions = PathName | Result | np.ndarray


def path_or_positions(given: GivenPositions, label: str) -> Path | Positions:
    """Leave a file for later, and convert anything else. `label` names it in a message."""
    return Path(given) if isinstance(given, str | os.PathLike) else given_positions(given, label)


def execute(
    job: Callable[[], Run],
    source: Input,
    truth: GivenPositions | None,
    out: PathName | None,
    other_inputs: list[Path | None],
    progress: Progress,
    *,
    task: Literal["calibrate", "locate"] = "calibrate",
    mapped: bool = False,
    with_stages: bool = False,
) -> Result:
    """Check the output folder, run the job, score it against any truth, and write its files.

    other_inputs: files besides the source's and the truth that were read, and so must not be overwritten.
    mapped: whether the result may be on a map although `source` has none.
    with_stages: whether the job saves the stages' outputs.
    """
    inputs = [*source.paths, *filter(None, other_inputs)]
    known = None
    if truth is not None:
        given = path_or_positions(truth, "truth")
        known = read_truth(source, given)
        inputs += [given] if isinstance(given, Path) else []
    folder = None if out is None else OutputFolder(Path(out), inputs)
    if folder:
        folder.prepare(task, mapped=mapped or bool(source.crs), with_stages=with_stages)
    with numerics():
        run = job()
        if known:
            run = replace(run, truth=known, result=run.result.model_copy(update={"truth": score(run.result, known)}))
        if folder:
            progress("writing")
            return write_run(run, folder)
    return run.result
