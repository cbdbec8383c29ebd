"""All that a check may read, and the judgements that several checks share."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..change_points import ChangePoint
from ..core import Status
from ..diagnostics import Diagnostics
from ..fitting import POOR_SHARE
from .condition_checks import FOLLOWED
from .labels import Labels
from .options import VerdictOptions

# A fit is loose if its noise is this many times its precision. Shadows and echoes alone add a quarter or so.
_LOOSE_FACTOR = 1.8
# A misfit under this share of the array's radius bends nothing.
HARMLESS_MISFIT_SHARE = 0.003


@dataclass(frozen=True)
class Evidence(Diagnostics):
    """The diagnostics, with what else the checks need.

    change_points: what changed during the take.
    labels: what the columns stand for.
    limits: the user's thresholds.
    """

    change_points: Sequence[ChangePoint]
    labels: Labels
    limits: VerdictOptions

    @property
    def weak_error(self) -> float:
        """The expected error in metres above which a result is weak."""
        return self.limits.weak_share * self.array.radius

    @property
    def is_undetermined(self) -> bool:
        """Whether the error is above the user's limit for failure, a rival is a radius away, or the size is absurd."""
        radius = self.array.radius
        precise = self.errors.sigma < self.limits.failed_share * radius
        unique = self.errors.rival_distance <= radius
        credible = self.coverage.sparse or radius <= 5 * self.coverage.size  # sparse arrivals show only a patch's size
        return not (precise and unique and credible)

    @property
    def severity_of_cause(self) -> Status:
        """The severity for a finding that explains a poor geometry. If that fails anyway, it should name the cause."""
        return "failed" if self.is_undetermined else "weak"

    @property
    def is_loose(self) -> bool:
        """Whether the arrivals fit far less well than their own steadiness would allow.

        Whatever the model lacks bends the geometry, and leaves residuals far smoother than noise. Detours loosen only
        the direct sound, so it is enough that the fit with echoes is tight.
        """
        limit = max(_LOOSE_FACTOR * self.fit.precision, HARMLESS_MISFIT_SHARE * self.array.radius)
        return min(self.fit.noise, self.echoes.noise) > limit

    @property
    def shapes_reliable(self) -> bool:
        """Whether the fitted path and array have their true shapes. A poor fit is bent.

        The fit must be close, explain most arrivals, and cover at least half of the sound.
        """
        fits_well = self.fit.close and self.fit.inlier_share > POOR_SHARE and not self.is_loose
        return (self.array.far_field or fits_well) and self.coverage.followed >= FOLLOWED

    @property
    def sides_known(self) -> bool:
        """Whether it is known on which side of a level walk each microphone is. Plane waves mirror no single one."""
        return self.echoes.sides_settled or self.priors.layout_settles_sides or self.array.far_field

    @property
    def excused_inlier_shares(self) -> np.ndarray:
        """The inlier shares (microphones,), with the median for columns that have a reason to fit poorly.

        Those are the ones that echoes vouch for, that a microphone has left, or that little reached and a map holds.
        """
        excused = [*self.echoes.vouched, *self.labels.vacated]
        if self.priors.uses_layout:
            excused += self.coverage.unreached
        shares = self.fit.inlier_shares.copy()
        shares[excused] = self.fit.inlier_share
        return shares
