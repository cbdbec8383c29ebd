"""Print text, tables and progress. All goes out as plain `Text`, so no name passes for markup or an escape code."""

import re
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from ...stages.core import when_compiling
from .escaping import escaped
from .precompile import second_compiler

# The characters between two columns of a table.
_GAP = 2
COMPILING = "compiling, which makes only this first run slower"


def plain(text: str, style: str = "") -> Text:
    """Make a `Text` with its control characters escaped."""
    return Text(escaped(text), style)


def say(text: str, style: str = "", *, error: bool = False) -> None:
    """Print a line, to standard error if `error`. On a terminal, long lines break between words."""
    console = Console(stderr=error)
    console.print(plain(text, style), soft_wrap=not console.is_terminal)


def say_command(lead: str, command: str) -> None:
    """Print a command after some words, with no line break that would spoil a copy of it."""
    Console().print(plain(f"{lead} {command}", "dim"), soft_wrap=True)


def show_table(columns: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    """Print a table without its empty columns. Columns that do not fit go to a further table, so no word is split."""
    console = Console(width=None if sys.stdout.isatty() else 240)
    cells = {name: [plain(row[k]) for row in rows] for k, name in enumerate(columns) if any(row[k] for row in rows)}
    widths = {name: max(*map(len, name.split()), *map(len, column)) for name, column in cells.items()}
    for part in column_groups(widths, console.width):
        table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
        for name in part:
            numeric = all(re.fullmatch(r"[-\d.%* ]*", cell.plain) for cell in cells[name])
            table.add_column(plain(name), justify="right" if numeric else "left", overflow="fold")
        if sum(max(widths[name], len(name)) + _GAP for name in part) > console.width + _GAP:
            # The headings must wrap. Fixed widths make them break between words.
            spare = console.width - widths[part[0]] - _GAP
            for column, name in zip(table.columns, part):
                column.width = widths[name] if name == part[0] and len(part) > 2 else min(widths[name], max(spare, 20))
        for row in zip(*(cells[name] for name in part)):
            table.add_row(*row)
        console.print()
        console.print(table)


def column_groups(widths: Mapping[str, int], room: int) -> list[list[str]]:
    """Split columns, in order, into groups that are at most `room` characters wide. The first column opens each."""
    groups = [[name] for name in widths][:1]
    for name in list(widths)[1:]:
        if len(groups[-1]) > 1 and sum(widths[other] + _GAP for other in groups[-1]) + widths[name] > room:
            groups.append(groups[0][:1])
        groups[-1].append(name)
    return groups


@contextmanager
def showing_progress() -> Iterator[Callable[[str], None]]:
    """Give a function that shows a stage's name: by a spinner on a terminal, and else as a line on standard error."""
    console = Console(stderr=True)
    seen: set[str] = set()

    def line(stage: str) -> None:
        if not stage.endswith("%") and stage not in seen:
            seen.add(stage)
            console.print(plain(f"{stage}..."))

    def on_compiling() -> None:
        start_second_compiler()
        console.print(plain(f"{COMPILING}..."))

    with second_compiler() as start_second_compiler, when_compiling(on_compiling):
        if console.is_terminal:
            with console.status("starting") as status:
                yield lambda stage: status.update(plain(stage))
        else:
            yield line
