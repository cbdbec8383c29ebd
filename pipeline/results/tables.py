"""The names of an output folder's files, and the form of its tables."""

import csv
import io
import math
from collections.abc import Iterable, Sequence

from ...datasets.cells import as_text_cell

# result.json comes last, so that it never announces files that are not there yet.
FILES = ("microphones.csv", "sources.csv", "arrivals.csv", "report.html", "result.json")


def csv_bytes(header: Sequence[str], rows: Iterable[Sequence[object]]) -> bytes:
    """Missing values are empty cells, and text is kept from becoming a formula."""

    def cell(value: object) -> object:
        if isinstance(value, float):
            return "" if math.isnan(value) else f"{value:.10g}"
        return as_text_cell(value) if isinstance(value, str) else value

    buffer = io.StringIO()
    csv.writer(buffer).writerows(map(cell, row) for row in (header, *rows))
    return buffer.getvalue().encode("utf-8", "replace")
