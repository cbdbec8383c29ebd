"""What the session and its previewing process tell each other, as lines of JSON."""

from typing import Literal

from pydantic import BaseModel

from ...stages.verdict import NextMove
from ..results import Result

# To look at the channels alone; to go on from the last geometry; or to do all that `calibrate` does.
Task = Literal["channels", "update", "afresh"]


class Request(BaseModel, frozen=True):
    """seconds: how much of the recording to use."""

    task: Task
    seconds: float


class Preview(BaseModel, frozen=True):
    """Without a result, `trouble` says why there is none. dead: channels' numbers."""

    request: Request
    result: Result | None = None
    move: NextMove | None = None
    dead: list[int] = []
    trouble: str = ""
