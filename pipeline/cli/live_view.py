"""What is shown during a walk: a screen on a terminal, and plain lines elsewhere."""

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
from ..results import Result, headline
from .terminal import plain, say
from .text_plan import TextPlan

# Seconds after which the levels have settled; the dB of an empty meter, and a meter's cells.
_SETTLED, _QUIETEST, _METER = 2.0, -80.0, 8
# Characters: a channel's row, and the least that a plan is worth.
_ROW, _LEAST_PLAN = 32, 24
_NO_PREVIEWS = "The previews broke down, so it cannot stop by itself. The recording goes on."


@contextmanager
def showing_status(rig: Rig, options: RecordOptions) -> Iterator[Callable[[Status], None]]:
    console = Console()
    if not console.is_terminal or console.is_dumb_terminal:
        yield Lines(rig.numbers).show
        return
    screen = Screen(rig.numbers, options, console)
    with Live(console=console, screen=True, auto_refresh=False) as live:
        yield lambda status: live.update(screen.render(status), refresh=True)


def _result(status: Status) -> Result | None:
    return status.preview.result if status.preview else None


def _placed(status: Status) -> Result | None:
    result = _result(status)
    return result if result and any(microphone.position for microphone in result.microphones) else None


def _faults(status: Status, numbers: list[int]) -> list[str]:
    dead = status.preview.dead if status.preview else []
    return [
        *(f"Channel {number} clips. Lower its gain." for number, clipped in zip(numbers, status.clipped) if clipped),
        *(f"Channel {number} is dead: it does not hear the sound. Check its cable and gain." for number in dead),
        *["The input overflowed, so samples may be lost."] * bool(status.overflows),
        *[_NO_PREVIEWS] * (not status.previewing),
    ]


def _progress(status: Status) -> str:
    if result := _placed(status):
        return f"{result.status}, {headline(result)}, and the worst to {length(np.nanmax(result.sigmas))}"
    return "no geometry yet" if status.preview and status.preview.request.task != "channels" else "listening"


class Lines:
    """The levels once, each fault once, and a line for each preview."""

    def __init__(self, numbers: list[int]) -> None:
        self._numbers, self._told = numbers, set[object]()

    def show(self, status: Status) -> None:
        lines: dict[object, str] = {}
        if status.seconds >= _SETTLED:
            levels = ", ".join(f"{number}: {level:.0f}" for number, level in zip(self._numbers, status.levels))
            lines["levels"] = f"levels in dB of full scale: {levels}"
        lines |= {fault: f"! {fault}" for fault in _faults(status, self._numbers)}
        trouble = status.preview.trouble if status.preview else ""
        lines[status.preview and status.preview.request] = (
            f"{trouble or _progress(status) + '.'} {status.instruction.sentence}"
        )
        for key in [key for key in lines if key not in self._told]:
            self._told.add(key)
            with suppress(BrokenPipeError):  # a reader that has gone is no reason to lose the walk
                say(f"{status.seconds:3.0f} s: {lines[key]}")


class Screen:
    def __init__(self, numbers: list[int], options: RecordOptions, console: Console) -> None:
        self._numbers, self._options, self._console, self._plan = numbers, options, console, TextPlan()

    def render(self, status: Status) -> RenderableType:
        (width, height), options = self._console.size, self._options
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
        body, room = Table.grid(), width - columns * _ROW - 1
        cells: list[RenderableType] = [Columns(self._meters(status, block), column_first=True, padding=0, width=_ROW)]
        body.add_column(width=min(columns * _ROW, width))
        if (result := _placed(status)) and room >= _LEAST_PLAN:
            cells.append(self._plan.render(result, room, rows))
        body.add_row(*cells)
        return Group(*lines, body)

    def _meters(self, status: Status, block: str) -> Iterator[Text]:
        result = _result(status)
        microphones = {microphone.channel: microphone for microphone in result.microphones} if result else {}
        for number, level, clipped in zip(self._numbers, status.levels, status.clipped):
            microphone, error = microphones.get(number), plain("clips" * bool(clipped), "red")
            if microphone and microphone.sigma:
                good = 1000 * microphone.sigma <= self._options.target
                error = plain(f"{length(microphone.sigma):>7}", "green" if good else "yellow")
            elif status.preview and number in status.preview.dead:
                error = plain("dead", "red")
            filled = round(_METER * float(np.clip(1 - level / _QUIETEST, 0, 1)))
            meter = plain((block * filled).ljust(_METER, "."), "red" if clipped else "blue")
            yield Text.assemble(f"{number:3} ", meter, f"{level:5.0f} dB ", error)


@lru_cache
def _banner(words: str, width: int) -> list[str]:
    return [line.rstrip() for line in figlet_format(words, "banner", width=width).splitlines() if line.strip()]
