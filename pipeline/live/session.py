"""One walk: play, record and preview, until there is enough."""

import time
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ...datasets.audio import signals
from .capture import LATENCY, Capture
from .guidance import WALK, Instruction, instruction, is_enough, next_request
from .messages import Preview
from .options import RecordOptions
from .previewer import Previewer
from .recorder import Recorder
from .rig import PLAYED, RECORDING, Rig

_TICK_SECONDS = 0.2
Reason = Literal["enough", "time", "interrupted", "fault"]


@dataclass(frozen=True)
class Status:
    """levels: (chosen channels,) in dB of full scale. clipped: the same shape. previewing: false if that broke down."""

    seconds: float
    levels: np.ndarray
    clipped: np.ndarray
    overflows: int
    preview: Preview | None
    instruction: Instruction
    previewing: bool


@dataclass(frozen=True)
class Ending:
    """seconds: that were recorded. warnings: of what went wrong with the card or the disk."""

    reason: Reason
    seconds: float
    warnings: list[str]


def record(rig: Rig, options: RecordOptions, show: Callable[[Status], None]) -> Ending:
    """Writes the recording, which stays whatever happens. Ctrl-C only ends it."""
    played_is_new = not (rig.out / PLAYED).exists()
    with closing(Capture(rig.card, rig.inputs, rig.rate, rig.loudspeaker)) as capture:
        if rig.own_sound and rig.loudspeaker:
            signals.save(rig.sound, rig.out / PLAYED, rig.loudspeaker.rate)
        with ExitStack() as running:
            previewer = running.enter_context(closing(Previewer(rig.out / RECORDING, rig.config)))
            recorder = Recorder(capture, rig.out / RECORDING, rig.inputs, rig.rate, options.seconds)
            running.callback(recorder.stop)
            try:
                capture.play(rig.sound)
                capture.start()
                reason = _follow(rig, options.target / 1000, capture, recorder, previewer, show)
            except KeyboardInterrupt:
                reason = "interrupted"
            warnings = _warnings(capture, recorder)
        if rig.loudspeaker and reason in ("enough", "time"):
            capture.play(chime := signals.chime(rig.loudspeaker.rate, options.volume, rising=reason == "enough"))
            time.sleep(len(chime) / rig.loudspeaker.rate + 2 * LATENCY)
    if not recorder.seconds and rig.own_sound and played_is_new:
        (rig.out / PLAYED).unlink(missing_ok=True)
    return Ending(reason, recorder.seconds, warnings)


def _follow(
    rig: Rig, target: float, capture: Capture, recorder: Recorder, previewer: Previewer, show: Callable[[Status], None]
) -> Reason:
    latest, rows, start = None, np.array(rig.numbers) - 1, rig.config.input.start or 0
    while recorder.running:
        if not previewer.busy and (request := next_request(latest, recorder.seconds, start, target)):
            previewer.ask(request)
        earlier, latest = latest, previewer.wait(_TICK_SECONDS) or latest
        levels, told = 10 * np.log10(recorder.powers[rows] + 1e-12), instruction(latest) if latest else WALK
        show(Status(recorder.seconds, levels, recorder.clipped[rows], capture.overflows, latest, told, previewer.alive))
        if latest is not earlier and is_enough(earlier, latest, target):
            return "enough"
    return "fault" if recorder.fault else "time"


def _warnings(capture: Capture, recorder: Recorder) -> list[str]:
    busy = "Close other programs, or use fewer --channels."
    lost = f"The device's input overflowed {capture.overflows} time(s), so samples may be lost. {busy}"
    gaps = f"The device's output ran dry {capture.underflows} time(s), so the sound had gaps. {busy}"
    ended = f"The recording ended early, at {recorder.seconds:.1f} s. {recorder.fault}"
    return [ended] * bool(recorder.fault) + [lost] * bool(capture.overflows) + [gaps] * bool(capture.underflows)
