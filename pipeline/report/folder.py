"""The files of an output folder."""

from pathlib import Path

import numpy as np

from ...datasets.writing import write_files
from ..jobs import Run
from ..results import FILES, Result, csv_bytes
from .page import render_report


def write_run(run: Run, folder: Path) -> None:
    result = run.result
    contents = (_microphones(result), _sources(result), _arrivals(run), render_report(run), _json(result))
    write_files(folder, dict(zip(FILES, contents)))


def _json(result: Result) -> bytes:
    return (result.model_dump_json(indent=1) + "\n").encode()


def _microphones(result: Result) -> bytes:
    rows = [(m.name, *(m.position or [None] * 3), m.sigma, m.channel, m.file) for m in result.microphones]
    return csv_bytes(("name", "x", "y", "z", "sigma", "channel", "file"), rows)


def _sources(result: Result) -> bytes:
    rows = [(source.time, *source.position, source.sigma, source.event) for source in result.sources]
    return csv_bytes(("time", "x", "y", "z", "sigma", "event"), rows)


def _arrivals(run: Run) -> bytes:
    """In metres, with separate clocks taken out, so that `calibrate` can start from here."""
    roster, fit = run.measured.roster, run.fit
    arrivals = fit.model.arrivals if fit else run.measured.arrivals
    header = [channel.name for channel in roster.input.channels]
    if not arrivals.values.size:
        return csv_bytes(header, [])
    table = roster.by_channel((fit.model.corrected(fit.nodes) if fit else arrivals.values).T).T
    for name, column in (("quality", arrivals.quality), ("time", arrivals.times)):
        if column is not None:
            header, table = [name, *header], np.column_stack([column, table])
    return csv_bytes(header, table.tolist())
