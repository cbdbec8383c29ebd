"""What the echoes showed of the microphones, which the room stage hands on with its adjustment."""

from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from ..bundle_adjustment import Adjustment
from ..change_points import ChangePoint
from ..fitting import Fit


@dataclass(frozen=True)
class EchoSupport:
    """What the echoes showed of the microphones. The defaults stand for no echoes.

    fit: the fit that has the microphones' images too, if echoes sharpened the geometry.
    sides_settled: whether they show on which side of a level walk each microphone is.
    clear_sides: (microphones,) true for those whose place clearly beats all others, such as its mirror image.
    vouched: (microphones,) true for those whose place echoes alone vouch for.
    shadowed: (microphones,) true for those of them that lack direct sound.
    missing: (microphones,) true for those that hear neither the echoes nor the direct sound that the others do.
    moved: (microphones,) true for the later places of the moves that they bear out; None if there is no move.
    hits: (events, microphones) the share of echoes that come on time; NaN where they were not looked for.
    late_move: a microphone's move away from its fitted place, as the last echoes show it.
    """

    fit: Fit | None = None
    sides_settled: bool = False
    clear_sides: np.ndarray | None = None
    vouched: np.ndarray | None = None
    shadowed: np.ndarray | None = None
    missing: np.ndarray | None = None
    moved: np.ndarray | None = None
    hits: np.ndarray | None = None
    late_move: ChangePoint | None = None

    @property
    def confirm_all(self) -> bool:
        """Whether echoes alone vouch for every microphone's place."""
        return self.vouched is not None and bool(self.vouched.all())


@dataclass(frozen=True)
class AdjustmentWithEchoes(Adjustment):
    """An adjustment that carries what the echoes showed, so that `judge` needs nothing else."""

    echoes: EchoSupport = field(default_factory=EchoSupport)

    @property
    def heights_known(self) -> bool:
        """Whether the user or the echoes fix the microphones' heights."""
        return self.given_planar or self.echoes.sides_settled

    @property
    def uses_echoes(self) -> bool:
        """Whether echoes joined the fit."""
        return self.echoes.fit is not None


def echo_support(adjustment: Adjustment | None) -> EchoSupport:
    """Return what the echoes showed of an adjustment, which is nothing unless it comes from the room stage."""
    return adjustment.echoes if isinstance(adjustment, AdjustmentWithEchoes) else EchoSupport()


def with_echo_support(adjustment: Adjustment, **shown: Any) -> AdjustmentWithEchoes:
    """Add to what the echoes showed of an adjustment. The keywords are fields of `EchoSupport`."""
    adjusted = {each.name: getattr(adjustment, each.name) for each in fields(Adjustment)}
    return AdjustmentWithEchoes(**adjusted, echoes=replace(echo_support(adjustment), **shown))
