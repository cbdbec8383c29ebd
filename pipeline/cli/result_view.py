"""Print a result so that the screen ends with the answer: its status, positions and warnings, and the report's path."""

from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path

from rich.console import Console

from ..messages import (
    DEVICE_COLUMNS,
    MICROPHONE_COLUMNS,
    RESPONSE_COLUMNS,
    SURFACE_COLUMNS,
    TAKE_COLUMNS,
    answer_lines,
    device_rows,
    headline,
    method_line,
    microphone_rows,
    response_rows,
    score_lines,
    surface_rows,
    take_rows,
)
from ..results import Result
from .exit_status import UNDETERMINED
from .terminal import plain, say, show_table

STYLES = {"ok": "bold green", "weak": "bold yellow", "failed": "bold red"}
# The warnings repeat the remarks, and `sigma` sums up the rest.
_VERBOSE_COLUMNS = ("inliers", "remarks")
# The lines that a table takes besides its rows: a gap, its headings, a rule, a closing line, and the prompt.
_SPARE_LINES = 5


def show_outcome(result: Result, args: Namespace) -> int:
    """Print a result and the path of its report, and return the exit status."""
    show_result(result, args.out / "report.html", verbose=args.verbose)
    return UNDETERMINED if result.status == "failed" else 0


def show_result(result: Result, report: Path, *, verbose: bool = False) -> None:
    """Print a result. Unless `verbose`, the details are left to the report, and a table is cut to fit the terminal."""
    if verbose:
        _show_details(result)
    status, answers = f"{result.status}: {headline(result)}", answer_lines(result)
    warnings = [f"! {warning}" for warning in result.warnings]
    closing = [*warnings, *score_lines(result), f"Report: {report}"]
    columns, rows = _positions(result, verbose)
    room = len(rows) if verbose else _rows_that_fit(len(rows), [status, *answers, *closing])

    say(status, STYLES[result.status])
    for line in answers:
        say(line)
    show_table(columns, rows[:room])
    if room < len(rows):
        say(f"The other {len(rows) - room} are in the report.", "dim")
    elif rows:
        say("")
    for line in closing:
        say(line)


def _show_details(result: Result) -> None:
    if result.task == "calibrate":
        show_table(TAKE_COLUMNS, take_rows(result))
    elif result.status != "failed":
        show_table(MICROPHONE_COLUMNS, microphone_rows(result))
    show_table(RESPONSE_COLUMNS, response_rows(result))
    show_table(DEVICE_COLUMNS, device_rows(result))
    show_table(SURFACE_COLUMNS, surface_rows(result))
    say("")
    for note in filter(None, [*result.notes, method_line(result)]):
        say(note, "dim")
    say("")


def _positions(result: Result, verbose: bool) -> tuple[Sequence[str], list[list[str]]]:
    """Make the table of what the job was to find: the microphones, or the source in each take."""
    if result.task == "locate":
        return TAKE_COLUMNS, take_rows(result)
    shown = [k for k, name in enumerate(MICROPHONE_COLUMNS) if verbose or name not in _VERBOSE_COLUMNS]
    rows = [] if result.status == "failed" else microphone_rows(result)
    return [MICROPHONE_COLUMNS[k] for k in shown], [[row[k] for k in shown] for row in rows]


def _rows_that_fit(rows: int, lines: Sequence[str]) -> int:
    """Count the rows of a table that fit on the terminal beside these lines. A file or a pipe takes them all."""
    console = Console()
    if not console.is_terminal:
        return rows
    taken = sum(len(plain(line).wrap(console, console.width)) for line in lines)
    return min(max(console.height - taken - _SPARE_LINES, 0), rows)
