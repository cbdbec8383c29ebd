"""What one pass gives."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from ...stages.bundle_adjustment import Adjustment, HeldAdjustment
from ...stages.change_points import ChangePoint
from ...stages.core import Finding, Status, status_of
from ...stages.fitting import Fit
from ...stages.geometry import Minimum, RawSolution
from ...stages.room import EchoSupport, Plane
from ...stages.verdict import Verdict
from ..front_end import Measurements, Setup


@dataclass(frozen=True)
class Outcome:
    """The result of one pass. If it has no fit, the findings say why.

    adjustment: the geometry, with echoes if they helped.
    surfaces: the room's reflecting planes.
    direct: the fit that the search scores. It is of the arrivals as first matched, before any echo joined them.
    change_points: what changed during the take, in the order in which to try allowing for it.
    echoes: what the room's echoes showed of the microphones.
    held: takes the place of `adjustment` and `verdict` when the microphones are held fixed.
    minima: those of the geometry stage, best first.
    raw_solution: a minimal solver's, from this pass or from the one that gave its start.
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
    held: HeldAdjustment | None = None
    minima: Sequence[Minimum] = ()
    raw_solution: RawSolution | None = None

    @property
    def event_set(self) -> object:
        """A key that is equal for outcomes that have the same events."""
        peaks = self.measured.peaks
        return peaks and (peaks.separate, peaks.pooled), self.setup.static_segments, "played" in self.setup.ignored

    @property
    def status(self) -> Status:
        """The severity of the gravest finding."""
        return status_of(self.findings)
