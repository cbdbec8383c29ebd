"""What the room stage returns."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..bundle_adjustment import Adjustment
from ..visibility import Plane
from .support import EchoSupport, echo_support


@dataclass(frozen=True)
class Room:
    """The room stage's result.

    planes: the reflecting surfaces, in the frame of `adjustment`.
    adjustment: the given geometry, or a sharper one if echoes improved it. It carries what they showed.
    """

    planes: Sequence[Plane]
    adjustment: Adjustment

    @property
    def echoes(self) -> EchoSupport:
        """What the echoes showed of the microphones."""
        return echo_support(self.adjustment)
