"""What a remedy offers to the search."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from ...stages.change_points import ChangePoint
from ..front_end import FrontEnd, Setup
from .outcome import Outcome


@dataclass(frozen=True)
class Proposal:
    """change and reason: in words, for the result.

    favoured: whether it wins a tie, because it has less freedom or its cause was measured.
    change_point: the one that it allows for.
    """

    setup: Setup
    change: str
    reason: str
    favoured: bool = False
    change_point: ChangePoint | None = None


Proposer = Callable[[Outcome, FrontEnd], Iterator[Proposal]]


def segmentation_is_open(outcome: Outcome, front_end: FrontEnd) -> bool:
    peaks, setup = outcome.measured.peaks, outcome.setup
    return bool(peaks and not peaks.pooled and not setup.segmentation and front_end.config.signal.sound == "auto")
