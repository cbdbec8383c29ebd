"""The requests and answers that pass between a session and its previewing process, as lines of JSON."""

from typing import Literal

from pydantic import BaseModel

from ...stages.verdict import NextMove
from ..results import Result

# To look at the channels alone; to go on from the last geometry; or to do all that `calibrate` does.
Task = Literal["channels", "update", "afresh"]


class Request(BaseModel, frozen=True):
    """A request for a preview.

    task: how much work to do.
    seconds: how much of the recording to use.
    """

    task: Task
    seconds: float


class Preview(BaseModel, frozen=True):
    """The answer to a request.

    result: the calibration so far. If there is none, `error` says why.
    move: where the source should go next.
    dead: the numbers of the dead channels.
    compiling: true if this is no answer yet, but only the notice that code must first be compiled.
    """

    request: Request
    result: Result | None = None
    move: NextMove | None = None
    dead: list[int] = []
    error: str = ""
    compiling: bool = False
