"""Print the tables of `compare`."""

from collections.abc import Sequence

from ..jobs import Entry
from ..messages import millimetres, percent
from .terminal import say, show_table

_COLUMNS = (
    *("status", "inliers", "residual (mm)"),
    *("minimal solution (mm)", "error before (mm)", "error after (mm)", "time (s)"),
)


def show_entries(heading: str, entries: Sequence[Entry]) -> None:
    """Print a row for each entry, and then their remarks. `heading` is that of their names."""
    show_table((heading, *_COLUMNS), [[entry.name, *_figures(entry)] for entry in entries])
    for entry in entries:
        if entry.remark:
            say(f"{entry.name}: {entry.remark}")


def _figures(entry: Entry) -> list[str]:
    if not (result := entry.result):
        return [""] * len(_COLUMNS)
    errors = [""] * 3
    if scores := result.truth:
        errors = [millimetres(rmse) for rmse in (scores.minimal_rmse, scores.initial_rmse, scores.rmse)]
    return [result.status, percent(result.inlier_share), millimetres(result.noise), *errors, f"{entry.seconds:.2f}"]
