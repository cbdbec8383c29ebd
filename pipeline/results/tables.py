"""The names of an output folder's files, and the form of its tables."""

import csv
import io
import math
from collections.abc import Iterable, Sequence
from itertools import chain

import numpy as np

from ...datasets.cells import as_text_cell
from ...datasets.headings import MICROPHONE, as_heading
from ...stages.core import Arrivals

# result.json comes last, so that it never announces files that are not there yet.
FILES = ("microphones.csv", "sources.csv", "directions.csv", "arrivals.csv", "report.html", "result.json")


def csv_bytes(header: Sequence[str], rows: Iterable[Sequence[object]]) -> bytes:
    """Missing values are empty cells, and text is kept from becoming a formula."""

    def cell(value: object) -> object:
        if isinstance(value, float):
            return "" if math.isnan(value) else f"{value:.10g}"
        return as_text_cell(value) if isinstance(value, str) else value

    with io.TextIOWrapper(buffer := io.BytesIO(), "utf-8", "replace", newline="") as text:
        csv.writer(text).writerows(map(cell, row) for row in chain([header], rows))
        text.flush()
        return buffer.getvalue()


def arrivals_csv(names: Sequence[str], arrivals: Arrivals) -> bytes:
    """A table that reads back as it was, whatever the names."""
    header, table = [as_heading(name) for name in names], arrivals.values
    leading = {
        name: column for name, column in (("time", arrivals.times), ("quality", arrivals.quality)) if column is not None
    }
    # Without a column of its own at the left, such a table could be read sideways, or lose its header or empty rows.
    plain_names = all(MICROPHONE.fullmatch(name) for name in header) and len(set(header)) == len(header)
    if not leading and not (plain_names and np.isfinite(table).any(1).all()):
        leading = {"event": np.arange(len(table), dtype=float)}
    return csv_bytes([*leading, *header], (row.tolist() for row in np.column_stack([*leading.values(), table])))
