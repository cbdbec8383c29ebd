"""Run one walk: play, record and preview, until there is enough."""

import time
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ...datasets.audio import signals
from .capture import LATENCY, Capture
from .guidance import WALK, Instruction, instruction, is_enough, next_request
from .options import RecordOptions
from .previewer import Previewer
from .protocol import Preview
from .recorder import Recorder
from .rig import PLAYED, RECORDING, Rig

# How often the display is updated.
_TICK_SECONDS = 0.2
# Why a walk ended.
Reason = Literal["enough", "time", "interrupted", "fault"]


@dataclass(frozen=True)
class Status:
    """The state of a walk, for display.

    seconds: how much has been recorded.
    levels: (chosen channels,) in dB of full scale.
    clipped: (chosen channels,) whether each has ever clipped.
    overflows: how often the driver has lost input.
    preview: the latest, if there is one yet.
    previewing: false if the previewing process has broken down.
    """

    seconds: float
    levels: np.ndarray
    clipped: np.ndarray
    overflows: int
    preview: Preview | None
    instruction: Instruction
    previewing: bool


@dataclass(frozen=True)
class Ending:
    """How a walk ended.

    seconds: how much was recorded.
    warnings: what went wrong with the card or the disk.
    """

    reason: Reason
    seconds: float
    warnings: list[str]


def record(rig: Rig, options: RecordOptions, show: Callable[[Status], None]) -> Ending:
    """Record a walk to the output folder, and call `show` with its status several times a second.

    Ctrl-C only ends the walk. What was recorded is kept, whatever happens.
    """
    played_is_new = not (rig.out / PLAYED).exists()
    with closing(Capture(rig.card, rig.inputs, rig.rate, rig.loudspeaker)) as capture:
        if rig.generated_sound and rig.loudspeaker:
            signals.save(rig.sound, rig.out / PLAYED, rig.loudspeaker.rate)
        with ExitStack() as running:
            previewer = running.enter_context(closing(Previewer(rig.out / RECORDING, rig.config)))
            recorder = Recorder(capture, rig.out / RECORDING, rig.inputs, rig.rate, options.seconds)
            running.callback(recorder.stop)
            try:
                capture.play(rig.sound)
                capture.start()
                reason = _preview_until_done(rig, options.target / 1000, capture, recorder, previewer, show)
            except KeyboardInterrupt:
                reason = "interrupted"
            warnings = _warnings(capture, recorder)
        if rig.loudspeaker and reason in ("enough", "time"):
            chime = signals.chime(rig.loudspeaker.rate, options.volume, rising=reason == "enough")
            capture.play(chime)
            time.sleep(len(chime) / rig.loudspeaker.rate + 2 * LATENCY)
    if not recorder.seconds and rig.generated_sound and played_is_new:
        (rig.out / PLAYED).unlink(missing_ok=True)
    return Ending(reason, recorder.seconds, warnings)


def _preview_until_done(
    rig: Rig, target: float, capture: Capture, recorder: Recorder, previewer: Previewer, show: Callable[[Status], None]
) -> Reason:
    """Ask for previews and show the status, until errors are within `target` metres or the recorder ends."""
    latest = None
    rows = np.array(rig.numbers) - 1
    start = rig.config.input.start or 0
    while recorder.running:
        if not previewer.busy and (request := next_request(latest, recorder.seconds, start, target)):
            previewer.ask(request)
        earlier = latest
        latest = previewer.wait(_TICK_SECONDS) or latest
        status = Status(
            seconds=recorder.seconds,
            levels=10 * np.log10(recorder.powers[rows] + 1e-12),
            clipped=recorder.clipped[rows],
            overflows=capture.overflows,
            preview=latest,
            instruction=instruction(latest) if latest else WALK,
            previewing=previewer.alive,
        )
        show(status)
        if latest is not earlier and is_enough(earlier, latest, target):
            return "enough"
    return "fault" if recorder.fault else "time"


def _warnings(capture: Capture, recorder: Recorder) -> list[str]:
    """Describe what went wrong with the card or the disk."""
    remedy = "Close other programs, or use fewer --channels."
    warnings = []
    if recorder.fault:
        warnings.append(f"The recording ended early, at {recorder.seconds:.1f} s. {recorder.fault}")
    if capture.overflows:
        warnings.append(f"The device's input overflowed {capture.overflows} time(s), so samples may be lost. {remedy}")
    if capture.underflows:
        warnings.append(f"The device's output ran dry {capture.underflows} time(s), so the sound had gaps. {remedy}")
    return warnings
