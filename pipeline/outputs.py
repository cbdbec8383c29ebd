"""The files of an output folder."""

import csv
import io
import math
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from ..datasets.cells import as_text_cell
from ..datasets.writing import write_files
from .assembly import Run, by_channel
from .report import render_report
from .result import Result

# result.json comes last, so that it never announces files that are not there yet.
FILES = ("microphones.csv", "sources.csv", "arrivals.csv", "report.html", "result.json")


def write_run(run: Run, folder: Path) -> None:
    result = run.result
    contents = (_microphones(result), _sources(result), _arrivals(run), render_report(run), _json(result))
    write_files(folder, dict(zip(FILES, contents)))


def csv_bytes(header: Sequence[str], rows: Iterable[Sequence[object]]) -> bytes:
    """Missing values are empty cells, and text is kept from becoming a formula."""

    def cell(value: object) -> object:
        if isinstance(value, float):
            return "" if math.isnan(value) else f"{value:.10g}"
        return as_text_cell(value) if isinstance(value, str) else value

    buffer = io.StringIO()
    csv.writer(buffer).writerows(map(cell, row) for row in (header, *rows))
    return buffer.getvalue().encode("utf-8", "replace")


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
    survey, fit = run.survey, run.fit
    arrivals = fit.model.arrivals if fit else survey.arrivals
    header = [channel.name for channel in survey.input.channels]
    if not arrivals.values.size:
        return csv_bytes(header, [])
    table = by_channel(survey, (fit.model.corrected(fit.nodes) if fit else arrivals.values).T).T
    for name, column in (("quality", arrivals.quality), ("time", arrivals.times)):
        if column is not None:
            header, table = [name, *header], np.column_stack([column, table])
    return csv_bytes(header, table.tolist())
