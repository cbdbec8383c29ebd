"""Run one walk: play, record and preview, until there is enough."""

import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ...datasets.audio import signals
from ...stages.core import Finding
from .capture import LATENCY, Capture
from .faults import dropout_findings, silence_finding
from .guidance import WALK, Instruction, instruction, is_enough, next_request
from .options import RecordOptions
from .previewer import Previewer
from .protocol import Preview
from .recorder import Recorder
from .rig import PLAYED, RECORDING, Rig

# How often the display is updated.
_TICK_SECONDS = 0.2
# The played sound has faded in by then, so inputs that are still exact zeros will stay so.
_SILENT_SECONDS = 3.0
# Why a walk ended.
Reason = Literal["enough", "time", "interrupted", "fault"]


@dataclass(frozen=True)
class Status:
    """The state of a walk, for display.

    seconds: how much has been recorded.
    levels: (chosen channels,) in dB of full scale.
    clipped: (chosen channels,) whether each has ever clipped.
    input_losses: how often the driver has lost input.
    preview: the latest, if there is one yet.
    previewing: false if the previewing process has broken down.
    compiling: whether that process is compiling code, as on the first run.
    """

    seconds: float
    levels: np.ndarray
    clipped: np.ndarray
    input_losses: int
    preview: Preview | None
    instruction: Instruction
    previewing: bool
    compiling: bool = False


@dataclass(frozen=True)
class Ending:
    """How a walk ended.

    seconds: how much was recorded; 0 if it was only zeros, which are not kept.
    findings: what went wrong with the card or the disk.
    """

    reason: Reason
    seconds: float
    findings: list[Finding]


def record(rig: Rig, options: RecordOptions, show: Callable[[Status], None]) -> Ending:
    """Record a walk to the output folder, and call `show` with its status several times a second.

    Ctrl-C only ends the walk. What was recorded is kept, whatever happens.
    """
    played_is_new = not (rig.out / PLAYED).exists()
    with (
        _catching_ctrl_c() as interrupted,
        closing(Capture(rig.device, rig.inputs, rig.rate, rig.loudspeaker)) as capture,
    ):
        if rig.generated_sound and rig.loudspeaker:
            signals.save(rig.sound, rig.out / PLAYED, rig.loudspeaker.rate)
        with ExitStack() as running:
            previewer = running.enter_context(closing(Previewer(rig.out / RECORDING, rig.config)))
            recorder = Recorder(capture, rig.out / RECORDING, rig.inputs, rig.rate, options.seconds)
            running.callback(recorder.stop)
            capture.play(rig.sound)
            capture.start()
            reason = _preview_until_done(rig, options.target / 1000, capture, recorder, previewer, show, interrupted)
            findings = [*filter(None, [recorder.fault]), *dropout_findings(capture.input_losses, capture.output_gaps)]
        if rig.loudspeaker and reason in ("enough", "time"):
            chime = signals.chime(rig.loudspeaker.rate, options.volume, rising=reason == "enough")
            capture.play(chime)
            time.sleep(len(chime) / rig.loudspeaker.rate + 2 * LATENCY)
    seconds = recorder.seconds
    if seconds and _is_silent(rig, capture):
        (rig.out / RECORDING).unlink()  # it would only stand in the way of the next try
        seconds, findings = 0.0, [silence_finding((np.flatnonzero(capture.is_live) + 1).tolist())]
    if not seconds and rig.generated_sound and played_is_new:
        (rig.out / PLAYED).unlink(missing_ok=True)
    return Ending(reason, seconds, findings)


@contextmanager
def _catching_ctrl_c() -> Iterator[threading.Event]:
    """Let Ctrl-C only set an event. An exception in the midst of closing the streams would abort PortAudio."""
    interrupted = threading.Event()
    with ExitStack() as restoring:
        if threading.current_thread() is threading.main_thread():  # no other gets signals
            earlier = signal.signal(signal.SIGINT, lambda number, frame: interrupted.set())
            restoring.callback(signal.signal, signal.SIGINT, earlier)
        yield interrupted


def _is_silent(rig: Rig, capture: Capture) -> bool:
    """Tell whether the chosen inputs have delivered nothing but exact zeros."""
    return not capture.is_live[np.array(rig.numbers) - 1].any()


def _preview_until_done(
    rig: Rig,
    target: float,
    capture: Capture,
    recorder: Recorder,
    previewer: Previewer,
    show: Callable[[Status], None],
    interrupted: threading.Event,
) -> Reason:
    """Ask for previews and show the status, until errors are within `target` metres or something ends the walk."""
    latest = None
    rows = np.array(rig.numbers) - 1
    start = rig.config.input.start or 0
    while recorder.running:
        if recorder.seconds > _SILENT_SECONDS and _is_silent(rig, capture):
            return "fault"
        if not previewer.busy and (request := next_request(latest, recorder.seconds, start, target)):
            previewer.ask(request)
        earlier = latest
        latest = previewer.wait(_TICK_SECONDS) or latest
        status = Status(
            seconds=recorder.seconds,
            levels=10 * np.log10(recorder.powers[rows] + 1e-12),
            clipped=recorder.clipped[rows],
            input_losses=capture.input_losses,
            preview=latest,
            instruction=instruction(latest, target) if latest else WALK,
            previewing=previewer.alive,
            compiling=previewer.compiling,
        )
        show(status)
        if interrupted.is_set():
            return "interrupted"
        if latest is not earlier and is_enough(earlier, latest, target):
            return "enough"
    return "fault" if recorder.fault else "time"
