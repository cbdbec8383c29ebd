"""What a proposer offers to the search: another set-up, and the reason to try it."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from ...stages.change_points import ChangePoint
from ...stages.core import ChannelLabel
from ..front_end import FrontEnd, Setup
from .outcome import Outcome


@dataclass(frozen=True)
class Reason:
    """Why a set-up is worth a pass. The search tries nothing twice for equal reasons.

    code: the kind of proposal, as a key of `trials.WORDING`.
    channels: those that it concerns, if not all.
    values: what was measured, such as a time. They are rounded, so that measuring it again gives an equal reason.
    """

    code: str
    channels: tuple[ChannelLabel, ...] = ()
    values: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Proposal:
    """A set-up to try.

    favoured: whether it wins a tie, because it has less freedom or its cause was measured.
    change_point: the one that it allows for, if any.
    """

    setup: Setup
    reason: Reason
    favoured: bool = False
    change_point: ChangePoint | None = None


Proposer = Callable[[Outcome, FrontEnd], Iterator[Proposal]]


def segmentation_is_open(outcome: Outcome, front_end: FrontEnd) -> bool:
    """Tell whether neither the user nor an earlier proposal has settled how the sound is cut into events."""
    peaks, setup = outcome.measured.peaks, outcome.setup
    is_open = not setup.segmentation and front_end.config.signal.sound == "auto"
    return bool(front_end.source.recording and peaks and not peaks.pooled and is_open)
