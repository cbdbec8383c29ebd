"""The CSV tables of a result, and the names of the files that every run writes."""

import csv
import io
import math
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from itertools import chain, islice

import numpy as np

from ....datasets.arrivals.wide_headings import as_headings
from ....datasets.positions.record import Positions
from ....datasets.positions.saved_doubts import SAVED_KEYS, saved_fields
from ....datasets.tables.cells import as_text_cell
from ....datasets.tables.vocabulary import MICROPHONE_NAME
from ....stages.core import Arrivals
from ...records import DEGREE_DIGITS, ResultData, positions_of

# result.json comes last, so that it never announces files that are not there yet.
FILES = ("microphones.csv", "sources.csv", "directions.csv", "arrivals.csv", "report.html", "result.json")
# A file is made in pieces of so many rows, which is a few megabytes.
PIECE_ROWS = 5000
_RESPONSE_KEYS = ("gain_db", "gain_sigma_db", "polarity", "delay", "delay_sigma")


def csv_bytes(header: Sequence[str], rows: Iterable[Sequence[object]]) -> bytes:
    """Write a short table as CSV, in one piece."""
    return b"".join(csv_pieces(header, rows))


def csv_pieces(header: Sequence[str], rows: Iterable[Sequence[object]]) -> Iterator[bytes]:
    """Write a table as CSV. Missing values are empty cells, and text is kept from becoming a formula."""

    def cell(value: object) -> object:
        if isinstance(value, bool):
            return str(value).lower()
        if isinstance(value, float):
            return "" if math.isnan(value) else f"{value:.10g}"
        return as_text_cell(value) if isinstance(value, str) else value

    remaining = chain([header], rows)
    while piece := list(islice(remaining, PIECE_ROWS)):
        csv.writer(text := io.StringIO()).writerows(map(cell, row) for row in piece)
        yield text.getvalue().encode("utf-8", "replace")


def in_degrees(angle: float | None) -> Decimal | float | None:
    """Make a cell of a latitude or a longitude with all its digits, since ten of them are only a centimetre."""
    return Decimal(f"{angle:.{DEGREE_DIGITS}f}") if angle else angle


def microphones_csv(result: ResultData) -> bytes:
    """Write a row for each microphone: its position and covariance, and the result's status and scale error."""
    header = ["name", "x", "y", "z", "sigma", "channel", "file"]
    rows: list[list[object]] = [
        [m.name, *(m.position or [None] * 3), m.sigma, m.channel, m.file] for m in result.microphones
    ]
    if result.crs:
        header += ["latitude", "longitude", "crs"]
        for row, microphone in zip(rows, result.microphones):
            row += [in_degrees(microphone.latitude), in_degrees(microphone.longitude), result.crs]
    if result.status != "failed":
        keys = [key for key in SAVED_KEYS if key not in header]
        header += keys
        for row, fields in zip(rows, saved_fields(positions_of(result))):
            row += [fields[key] for key in keys]
        header += _RESPONSE_KEYS
        for row, microphone in zip(rows, result.microphones):
            row += [getattr(microphone, key) for key in _RESPONSE_KEYS]
    return csv_bytes(header, rows)


def positions_csv(positions: Positions) -> bytes:
    """Write a row for each microphone, with its position, its errors and its channel's number."""
    rows = zip(positions.names or [], positions.microphones.tolist(), positions.numbers or [], saved_fields(positions))
    cells = [[name, *point, number, *(fields[key] for key in SAVED_KEYS)] for name, point, number, fields in rows]
    return csv_bytes(["name", "x", "y", "z", "channel", *SAVED_KEYS], cells)


def arrivals_csv(names: Sequence[str], arrivals: Arrivals) -> Iterator[bytes]:
    """Write arrivals as a table that reads back unchanged, whatever the microphones' `names` are."""
    header, table = as_headings(names), arrivals.values
    leading = {
        name: column for name, column in (("time", arrivals.times), ("quality", arrivals.quality)) if column is not None
    }
    # Without a column of its own at the left, such a table could be read sideways, or lose its header or empty rows.
    plain_names = all(MICROPHONE_NAME.fullmatch(name) for name in header) and len(set(header)) == len(header)
    if not leading and not (plain_names and np.isfinite(table).any(1).all()):
        leading = {"event": np.arange(len(table), dtype=float)}
    return csv_pieces([*leading, *header], (row.tolist() for row in np.column_stack([*leading.values(), table])))
