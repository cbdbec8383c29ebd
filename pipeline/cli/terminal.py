"""Printing. Everything goes out as plain `Text`, so that a name is never taken for markup or an escape code."""

import re
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from ..results import (
    DEVICE_COLUMNS,
    MICROPHONE_COLUMNS,
    SURFACE_COLUMNS,
    TAKE_COLUMNS,
    Result,
    device_rows,
    headline,
    microphone_rows,
    score_lines,
    surface_rows,
    take_rows,
)

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")
_STYLES = {"ok": "bold green", "weak": "bold yellow", "failed": "bold red"}


def _text(text: str, style: str = "") -> Text:
    return Text(_CONTROL.sub(lambda match: ascii(match[0])[1:-1], text), style)


def say(text: str, style: str = "", *, error: bool = False) -> None:
    Console(stderr=error).print(_text(text, style), soft_wrap=True)


def show_table(columns: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    """Columns that are empty throughout are left out."""
    used = [k for k in range(len(columns)) if any(row[k] for row in rows)]
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    for k in used:
        numeric = all(re.fullmatch(r"[-\d.%]*", row[k]) for row in rows)
        table.add_column(_text(columns[k]), justify="right" if numeric else "left", overflow="fold", no_wrap=numeric)
    for row in rows:
        table.add_row(*(_text(row[k]) for k in used))
    if used:
        Console(width=None if sys.stdout.isatty() else 240).print(table)


@contextmanager
def showing_progress() -> Iterator[Callable[[str], None]]:
    """A spinner on a terminal; elsewhere one line for each stage, on standard error."""
    console = Console(stderr=True)
    if console.is_terminal:
        with console.status("starting") as status:
            yield lambda stage: status.update(_text(stage))
        return
    seen: set[str] = set()

    def line(stage: str) -> None:
        if not stage.endswith("%") and stage not in seen:
            seen.add(stage)
            console.print(_text(f"{stage}..."))

    yield line


def show_result(result: Result) -> None:
    show_table(MICROPHONE_COLUMNS, microphone_rows(result))
    show_table(TAKE_COLUMNS, take_rows(result))
    show_table(DEVICE_COLUMNS, device_rows(result))
    show_table(SURFACE_COLUMNS, surface_rows(result))
    say(f"{result.status}: {headline(result)}", _STYLES[result.status])
    for warning in result.warnings:
        say(f"! {warning}")
    for note in result.notes:
        say(note, "dim")
    for line in score_lines(result):
        say(line)
