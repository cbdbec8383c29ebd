"""Render the files of an output folder, and write them."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...datasets.stage_files import stage_files
from ...stages.core import Arrivals
from ..results import (
    FILES,
    GEOJSON,
    OutputFolder,
    Result,
    Run,
    arrivals_csv,
    csv_pieces,
    geojson,
    microphones_csv,
    result_json,
)
from .page import render_report


def write_run(run: Run, folder: OutputFolder) -> Result:
    """Write the run's files. Return its result as written, with notes on where earlier results are kept."""
    result = run.result.model_copy(update={"notes": [*run.result.notes, *folder.keep_earlier(run.result)]})
    tables = (microphones_csv(result), _sources_csv(result), _directions_csv(result), _arrivals_csv(run))
    contents: list[bytes | Iterable[bytes]] = [*tables, render_report(replace(run, result=result)), result_json(result)]
    files = {**(stage_files(run.outputs) if run.outputs else {}), **dict(zip(FILES, contents))}
    folder.write({GEOJSON: geojson(result), **files} if result.crs else files)
    return result


def _directions_csv(result: Result) -> Iterator[bytes]:
    rows = ((source.time, *source.direction, source.sigma, source.event, source.name) for source in result.directions)
    named = any(source.name for source in result.directions)
    return _csv_with_optional_names(("time", "ux", "uy", "uz", "sigma", "event", "name"), rows, named)


def _sources_csv(result: Result) -> Iterator[bytes]:
    rows = ((source.time, *source.position, source.sigma, source.event, source.name) for source in result.sources)
    named = any(source.name for source in result.sources)
    return _csv_with_optional_names(("time", "x", "y", "z", "sigma", "event", "name"), rows, named)


def _csv_with_optional_names(header: Sequence[str], rows: Iterable[Sequence[object]], named: bool) -> Iterator[bytes]:
    """Render a table whose last column holds names. That is left out unless `named`."""
    used = slice(None if named else -1)
    return csv_pieces(header[used], (row[used] for row in rows))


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
