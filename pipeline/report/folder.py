"""Render the files of an output folder, and write them."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from ...datasets.stage_files import stage_files
from ...stages.core import Arrivals
from ..results import (
    FILES,
    GEOJSON,
    UNPLACED,
    OutputFolder,
    Result,
    Run,
    arrivals_csv,
    directions_csv,
    geojson,
    microphones_csv,
    result_json,
    sources_csv,
    unplaced_csv,
)
from .page import render_report


def write_run(run: Run, folder: OutputFolder) -> Result:
    """Write the run's files. Return its result as written, with notes on where earlier results are kept."""
    result = run.result.model_copy(update={"notes": [*run.result.notes, *folder.keep_earlier(run.result)]})
    tables = (microphones_csv(result), sources_csv(result), directions_csv(result), _arrivals_csv(run))
    contents: list[bytes | Iterable[bytes]] = [*tables, render_report(replace(run, result=result)), result_json(result)]
    files = {**(stage_files(run.outputs) if run.outputs else {}), **dict(zip(FILES, contents))}
    if result.unplaced:
        files = {UNPLACED: unplaced_csv(result), **files}
    folder.write({GEOJSON: geojson(result), **files} if result.crs else files)
    return result


def _arrivals_csv(run: Run) -> Iterator[bytes]:
    """Render the arrivals in metres, with separate clocks taken out, so that `calibrate` can start from them."""
    channels, fit = run.measured.channels, run.fit
    arrivals = fit.model.arrivals if fit else run.measured.arrivals
    names = [channel.name for channel in channels.input.channels]
    if not arrivals.values.size:
        return arrivals_csv(names, Arrivals(np.empty((0, len(names)))))
    table = np.full((len(arrivals.values), len(names)), np.nan)
    for index, column in zip(channels.live, (fit.model.corrected(fit.nodes) if fit else arrivals.values).T):
        table[:, index] = np.fmin(table[:, index], column)  # a microphone that moved has one for each place
    return arrivals_csv(names, Arrivals(table, arrivals.kind, arrivals.times, arrivals.quality))
