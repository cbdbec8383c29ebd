"""What one pass gives."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from ...stages.bundle_adjustment import Adjustment
from ...stages.change_points import ChangePoint
from ...stages.core import Finding, Status, status_of
from ...stages.fitting import Fit
from ...stages.room import EchoSupport, Plane
from ...stages.verdict import Verdict
from ..front_end import Measurements, Setup


@dataclass(frozen=True)
class Outcome:
    """How far a pass came. Without an adjustment, the findings say why there is none.

    direct: the fit of the arrivals as they were first matched, before any echo joined it.
    change_points: what changed during the take, in the order in which to try allowing for it.
    echoes: what the room's echoes showed of the microphones.
    """

    setup: Setup
    measured: Measurements
    findings: Sequence[Finding]
    adjustment: Adjustment | None = None
    verdict: Verdict | None = None
    surfaces: Sequence[Plane] = ()
    direct: Fit | None = None
    change_points: Sequence[ChangePoint] = ()
    echoes: EchoSupport = field(default_factory=EchoSupport)

    @property
    def event_set(self) -> object:
        """Outcomes for which this is equal have the same events."""
        peaks = self.measured.peaks
        return peaks and (peaks.separate, peaks.pooled), self.setup.static_segments, "played" in self.setup.ignored

    @property
    def status(self) -> Status:
        return status_of(self.findings)
