"""Decide what to tell the person who walks, which preview to ask for next, and when to stop."""

from dataclasses import dataclass

import numpy as np

from ...stages.core import aligned_error
from ...stages.signal_processing import BLOCK_SECONDS
from ...stages.verdict import FOLLOWED
from .protocol import Preview, Request

# The sound that it takes to tell a dead channel.
_CHANNELS_SECONDS = 2 * BLOCK_SECONDS
# No geometry is tried before this, since the source has hardly moved.
_FIRST_SECONDS = 3 * BLOCK_SECONDS
# When a whole search is made. That is slow where nothing fits, so it waits until the recording has doubled.
_SEARCH_SECONDS = 20 * 2 ** np.arange(5)


@dataclass(frozen=True)
class Instruction:
    """What the person who walks should do.

    banner: a few letters, to be read from across the room.
    sentence: the same in full.
    """

    banner: str
    sentence: str


WALK = Instruction("WALK", "Carry the sound round and between the microphones, high and low.")
_MOVE = Instruction("MOVE", "Move: carry the sound round and between the microphones, high and low.")
_CHECKING = Instruction("CHECKING", "That looks good enough, and is being confirmed. Walk on until it stops.")
_LOUDER = Instruction("LOUDER", "Too little is heard: make the sound louder, or bring it nearer.")
_HEIGHTS = {
    "lower": Instruction("GO LOWER", "Go lower: carry the sound near the floor."),
    "higher": Instruction("GO HIGHER", "Go higher: carry the sound above your head."),
    "high and low": Instruction("HIGH + LOW", "Raise and lower the sound as you walk."),
}


def instruction(preview: Preview, target: float = 0.0) -> Instruction:
    """Choose the instruction that follows from a preview, if errors of `target` metres are enough."""
    if _meets_target(preview, target):
        return _CHECKING
    result, move = preview.result, preview.move
    if not result or preview.request.task == "channels":
        return _LOUDER if result and result.status == "failed" else WALK
    if result.status == "failed":
        return _MOVE if (result.followed_share or 0) >= FOLLOWED else _LOUDER
    row = move.microphone if move else None
    if unplaced := _unplaced(preview):
        row = unplaced[0]
    if row is None:
        return _HEIGHTS[move.kind] if move else WALK
    number = result.microphones[row].channel
    return Instruction(f"NEAR {number}", f"Pass near microphone {number}.")


def _unplaced(preview: Preview) -> list[int]:
    """List the rows of the working microphones that have no position yet."""
    microphones = preview.result.microphones if preview.result else []
    # A mix or a copy has no measured conditions, and will never be placed.
    return [k for k, m in enumerate(microphones) if m.conditions and not m.position and m.channel not in preview.dead]


def _meets_target(preview: Preview | None, target: float) -> bool:
    """Check whether a preview is `ok`, and places every working microphone to within `target` metres."""
    if preview is None or preview.result is None or preview.request.task == "channels":
        return False
    result = preview.result
    return result.status == "ok" and not _unplaced(preview) and bool(np.nanmax(result.sigmas) <= target)


def is_enough(earlier: Preview | None, latest: Preview | None, target: float) -> bool:
    """Decide whether to stop, with every microphone placed to within `target` metres.

    One estimate may be lucky. So a second, made afresh from more sound, must be as good and agree with it.
    """
    if not (_meets_target(earlier, target) and _meets_target(latest, target)):
        return False
    assert earlier and earlier.result and latest and latest.result
    agreed = aligned_error(earlier.result.positions, latest.result.positions) <= target
    return latest.request.task == "afresh" and agreed


def next_request(latest: Preview | None, recorded: float, start: float, target: float) -> Request | None:
    """Choose the next preview to ask for, or None until more has been recorded.

    recorded: the seconds that are on the disk.
    start: the second from which the recording is used.
    target: the error in metres at which to stop.
    """
    # Audio is read in blocks from `start`, so a preview ends with a whole one.
    seconds = start + (recorded - start) // BLOCK_SECONDS * BLOCK_SECONDS
    if latest is None:
        return Request(task="channels", seconds=seconds) if seconds - start >= _CHANNELS_SECONDS else None
    if seconds <= latest.request.seconds or seconds - start < _FIRST_SECONDS:
        return None
    due = any(latest.request.seconds < start + mark <= seconds for mark in _SEARCH_SECONDS)
    return Request(task="afresh" if due or _meets_target(latest, target) else "update", seconds=seconds)
