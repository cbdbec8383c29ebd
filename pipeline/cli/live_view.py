"""Show the progress of a walk: as a full screen on a terminal, and as plain lines elsewhere."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache

import numpy as np
from pyfiglet import figlet_format
from rich.columns import Columns
from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.table import Table
from rich.text import Text

from ...stages.wording import length
from ..live import RecordOptions, Rig, Status
from ..messages import headline
from ..results import Result
from .terminal import COMPILING, plain, say
from .text_plan import TextPlan

# The levels are printed after this time, when their averages have settled.
_SETTLED_SECONDS = 2.0
# The level at which a meter is empty, in dB of full scale.
_EMPTY_METER_DB = -80.0
# Widths in characters: of a level meter, of a channel's whole row, and of the smallest plan that is worth drawing.
_METER_WIDTH = 8
_ROW_WIDTH = 32
_LEAST_PLAN_WIDTH = 24


@contextmanager
def showing_status(rig: Rig, options: RecordOptions) -> Iterator[Callable[[Status], None]]:
    """Give a function that shows a `Status`, in the way that suits standard output."""
    console = Console()
    if not console.is_terminal or console.is_dumb_terminal:
        yield Lines(rig.numbers).show
        return
    screen = Screen(rig.numbers, options, console)
    with Live(console=console, screen=True, auto_refresh=False) as live:
        yield lambda status: live.update(screen.render(status), refresh=True)


def _result(status: Status) -> Result | None:
    return status.preview.result if status.preview else None


def _result_with_positions(status: Status) -> Result | None:
    result = _result(status)
    return result if result and any(microphone.position for microphone in result.microphones) else None


def _faults(status: Status, numbers: list[int]) -> list[str]:
    """Describe what is wrong with the channels, the sound card or the previews."""
    faults = [f"Channel {number} clips. Lower its gain." for number, clipped in zip(numbers, status.clipped) if clipped]
    if status.preview:
        for number in status.preview.dead:
            faults.append(f"Channel {number} is dead: it does not hear the sound. Check its cable and gain.")
    if status.input_losses:
        faults.append("The device lost some input.")
    if not status.previewing:
        faults.append("The previews broke down, so it cannot stop by itself. The recording goes on.")
    return faults


def _progress(status: Status) -> str:
    """Say in a few words how far the calibration has come."""
    if result := _result_with_positions(status):
        return f"{result.status}, {headline(result)}, and the worst to {length(np.nanmax(result.sigmas))}"
    if status.compiling:
        return COMPILING
    return "no geometry yet" if status.preview and status.preview.request.task != "channels" else "listening"


class Lines:
    """The view for a log or a pipe: the levels once, each fault once, and a line for each preview."""

    def __init__(self, numbers: list[int]) -> None:
        self._numbers = numbers
        self._printed: set[object] = set()

    def show(self, status: Status) -> None:
        """Print whatever is new in this status."""
        if status.seconds >= _SETTLED_SECONDS:
            levels = ", ".join(f"{number}: {level:.0f}" for number, level in zip(self._numbers, status.levels))
            self._print_once("levels", status, f"levels in dB of full scale: {levels}")
        for fault in _faults(status, self._numbers):
            self._print_once(fault, status, f"! {fault}")
        if status.compiling:
            self._print_once(COMPILING, status, f"{COMPILING}.")
        preview = status.preview
        state = preview.error if preview and preview.error else f"{_progress(status)}."
        self._print_once(preview.request if preview else None, status, f"{state} {status.instruction.sentence}")

    def _print_once(self, key: object, status: Status, line: str) -> None:
        if key not in self._printed:
            self._printed.add(key)
            with suppress(BrokenPipeError):  # a reader that has gone is no reason to lose the walk
                say(f"{status.seconds:3.0f} s: {line}")


class Screen:
    """The view for a terminal: the instruction in large letters, a meter for each channel, and a plan."""

    def __init__(self, numbers: list[int], options: RecordOptions, console: Console) -> None:
        self._numbers = numbers
        self._options = options
        self._console = console
        self._plan = TextPlan()

    def render(self, status: Status) -> RenderableType:
        """Lay out a status to fit the terminal."""
        width, height = self._console.size
        options = self._options
        block = "#" if self._console.options.ascii_only else "\N{FULL BLOCK}"
        lines = [
            *(plain(line.replace("#", block), "bold cyan") for line in _banner(status.instruction.banner, width)),
            plain(status.instruction.sentence, "bold"),
            plain(f"{status.seconds:.0f} of {options.seconds:.0f} s: {_progress(status)}"),
            *(plain(f"! {fault}", "bold red") for fault in _faults(status, self._numbers)[:3]),
            plain(f"It stops once all are within {options.target:g} mm. Ctrl-C stops it now.", "dim"),
            Text(),
        ]
        rows = max(height - sum(len(line.wrap(self._console, width)) for line in lines), 4)
        columns = -(-len(self._numbers) // rows)
        body = Table.grid()
        room = width - columns * _ROW_WIDTH - 1
        cells: list[RenderableType] = [
            Columns(self._meters(status, block), column_first=True, padding=0, width=_ROW_WIDTH)
        ]
        body.add_column(width=min(columns * _ROW_WIDTH, width))
        if (result := _result_with_positions(status)) and room >= _LEAST_PLAN_WIDTH:
            cells.append(self._plan.render(result, room, rows))
        body.add_row(*cells)
        return Group(*lines, body)

    def _meters(self, status: Status, block: str) -> Iterator[Text]:
        """Yield a row for each channel, with its level and its position's error or its fault."""
        result = _result(status)
        microphones = {microphone.channel: microphone for microphone in result.microphones} if result else {}
        for number, level, clipped in zip(self._numbers, status.levels, status.clipped):
            microphone = microphones.get(number)
            error = plain("clips" if clipped else "", "red")
            if microphone and microphone.sigma:
                good = 1000 * microphone.sigma <= self._options.target
                error = plain(f"{length(microphone.sigma):>7}", "green" if good else "yellow")
            elif status.preview and number in status.preview.dead:
                error = plain("dead", "red")
            filled = round(_METER_WIDTH * float(np.clip(1 - level / _EMPTY_METER_DB, 0, 1)))
            meter = plain((block * filled).ljust(_METER_WIDTH, "."), "red" if clipped else "blue")
            yield Text.assemble(f"{number:3} ", meter, f"{level:5.0f} dB ", error)


@lru_cache
def _banner(words: str, width: int) -> list[str]:
    """Write words in large letters, as lines of "#"."""
    return [line.rstrip() for line in figlet_format(words, "banner", width=width).splitlines() if line.strip()]
