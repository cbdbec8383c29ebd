"""A batch's tables: a row for each recording, and all the sources that were located."""

from collections.abc import Iterator, Sequence
from dataclasses import astuple, dataclass, fields
from pathlib import Path

import numpy as np

from ...records import OPTIONAL_EVENT_KEYS
from ...results import (
    OutputFolder,
    Result,
    csv_bytes,
    csv_pieces,
    event_cells,
    event_headings,
    load_result,
    scale_error,
)

SUMMARY = "summary.csv"
ALL_SOURCES = "all-sources.csv"
# How every summary begins, by which one is recognised in a folder that has no list of its files.
SUMMARY_START = b"name,status,estimator,microphones,placed,sigma,initial_rmse,rmse,source_rmse,reused,message"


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
    located, unplaced: for `locate`, how many events have a position or a direction, and how many calls have neither.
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
    located: int | None = None
    unplaced: int | None = None


def row_of(name: str, result: Result, folder: OutputFolder) -> Row:
    """Sum up one recording's result, which lies in this folder."""
    sigmas = result.sigmas[np.isfinite(result.sigmas)]
    scores, is_located = result.truth, result.task == "locate"
    return Row(
        name,
        result.status,
        result.estimator,
        len(result.microphones),
        sum(microphone.position is not None for microphone in result.microphones),
        float(np.sqrt(np.mean(sigmas**2))) if len(sigmas) else None,
        scores.initial_rmse if scores else None,
        scores.rmse if scores else None,
        scores.source_rmse if scores else None,
        message=" ".join([result.warnings[0], *folder.better_results(result)]) if result.status != "ok" else "",
        scale_sigma=result.scale_sigma,
        scale_error=scale_error(result),
        located=len(result.sources) + len(result.directions) if is_located else None,
        unplaced=len(result.unplaced) if is_located else None,
    )


def summary_csv(rows: Sequence[Row]) -> bytes:
    """Write the rows as a table."""
    # As text, because summary.csv spells its booleans True and False.
    cells = ([str(cell) if isinstance(cell, bool) else cell for cell in astuple(row)] for row in rows)
    return csv_bytes([field.name for field in fields(Row)], cells)


def all_sources_csv(rows: Sequence[Row], out: Path) -> Iterator[bytes]:
    """Write the sources of all recordings as one table, from their results in `out`. It holds one at a time."""
    keys = ("time", "position", "sigma", "event", *OPTIONAL_EVENT_KEYS)
    cells = (
        [row.name, row.status, *event_cells(source, keys)]
        for row in rows
        if row.located
        for source in load_result(out / row.name).sources
    )
    return csv_pieces(["recording", "status", *event_headings(keys)], cells)
