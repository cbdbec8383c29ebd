"""What to tell the person who walks, what to ask for next, and when to stop."""

from dataclasses import dataclass

import numpy as np

from ...stages.core import aligned_error
from ...stages.signal_processing import BLOCK_SECONDS
from ...stages.verdict import FOLLOWED
from .messages import Preview, Request

# Seconds of sound: to tell a dead channel, and before which no walk has been anywhere.
_CHANNELS_SECONDS, _FIRST_SECONDS = 2 * BLOCK_SECONDS, 3 * BLOCK_SECONDS
_SEARCHES_AT = 20 * 2 ** np.arange(5)


@dataclass(frozen=True)
class Instruction:
    """banner: a few letters, to be read from across the room."""

    banner: str
    sentence: str


WALK = Instruction("WALK", "Carry the sound round and between the microphones, high and low.")
_MOVE = Instruction("MOVE", "Move: carry the sound round and between the microphones, high and low.")
_LOUDER = Instruction("LOUDER", "Too little is heard: make the sound louder, or bring it nearer.")
_HEIGHTS = {
    "lower": Instruction("GO LOWER", "Go lower: carry the sound near the floor."),
    "higher": Instruction("GO HIGHER", "Go higher: carry the sound above your head."),
    "high and low": Instruction("HIGH + LOW", "Raise and lower the sound as you walk."),
}


def instruction(preview: Preview) -> Instruction:
    result, move = preview.result, preview.move
    if not result or preview.request.task == "channels":
        return _LOUDER if result and result.status == "failed" else WALK
    if result.status == "failed":
        return _MOVE if (result.followed_share or 0) >= FOLLOWED else _LOUDER
    row = next(iter(_unplaced(preview)), move.microphone if move else None)
    if row is None:
        return _HEIGHTS[move.kind] if move else WALK
    number = result.microphones[row].channel
    return Instruction(f"NEAR {number}", f"Pass near microphone {number}.")


def _unplaced(preview: Preview) -> list[int]:
    """The rows of working microphones that have no position yet. A mix or a copy has no measured conditions."""
    microphones = preview.result.microphones if preview.result else []
    return [k for k, m in enumerate(microphones) if m.conditions and not m.position and m.channel not in preview.dead]


def within(preview: Preview | None, target: float) -> bool:
    """Whether it is `ok`, and has every working microphone to `target` metres."""
    if not (preview and (result := preview.result)) or preview.request.task == "channels":
        return False
    return result.status == "ok" and not _unplaced(preview) and bool(np.nanmax(result.sigmas) <= target)


def is_enough(earlier: Preview | None, latest: Preview | None, target: float) -> bool:
    """One estimate may be lucky. So a second, made afresh from more sound, must be as good and agree with it."""
    if not (within(earlier, target) and within(latest, target)):
        return False
    assert earlier and earlier.result and latest and latest.result
    agreed = aligned_error(earlier.result.positions, latest.result.positions) <= target
    return latest.request.task == "afresh" and agreed


def next_request(latest: Preview | None, recorded: float, start: float, target: float) -> Request | None:
    """None until more has been recorded. Audio is read in blocks from `start`, so a preview ends with a whole one."""
    seconds = start + (recorded - start) // BLOCK_SECONDS * BLOCK_SECONDS
    if latest is None:
        return Request(task="channels", seconds=seconds) if seconds - start >= _CHANNELS_SECONDS else None
    if seconds <= latest.request.seconds or seconds - start < _FIRST_SECONDS:
        return None
    # A whole search is slow where nothing fits, so it is made only each time that the recording has doubled.
    due = any(latest.request.seconds < start + mark <= seconds for mark in _SEARCHES_AT)
    return Request(task="afresh" if due or within(latest, target) else "update", seconds=seconds)
