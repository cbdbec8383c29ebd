"""The stage's result: the adjusted geometry, and its error bars."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..fitting import DistancePrior, Fit, shift_between, sigmas, widen_covariances
from ..geometry import Minimum
from .assumptions import Assumption
from .ground import Ground, find_ground
from .layout_comparison import LayoutComparison
from .models.wind import wind_delays, wind_velocity

# Another minimum within this many expected errors is the same answer.
RIVAL_SIGMAS = 3
# If this share of a map's own error is left, the sound has added next to nothing.
_UNIMPROVED_SHARE = 0.8


@dataclass(frozen=True)
class Adjustment:
    """The adjusted geometry, and what else the data would allow.

    minimum: the search's minimum that it grew from.
    fit: the final fit.
    blind_fit: the fit of the arrivals as they were matched without a geometry, before re-matching.
    local_covariance: (microphones, 5, 5) in square metres, within this minimum and under the model's assumptions.
    rivals: fits in other minima that are as good.
    rejected: the fit without each assumption that the data reject.
    given_planar: whether the user said that the microphones lie in a plane.
    has_delays: whether some channels were found to be late.
    unmodelled_shift: (microphones, 3) in metres, an error that the residuals cannot show. It comes from an unproven
        delay or wind, a sphere's unknown band, or proportions that only a layout gave.
    scale_doubt: the relative error of the array's size, from a bias that all distances may share.
    level_fit: the fit with the source at one height, if that is as good.
    layout_comparison: how a layout compares with the sound, if there is one.
    distance_prior: the tape distances, if the fit is held to them.
    mirror_shift: (microphones, 3) in metres, to or from each one's mirror image across a level walk.
    side_nats: (microphones,) the log odds of each one's place against that image. Both are None if not measured.
    """

    minimum: Minimum
    fit: Fit
    blind_fit: Fit
    local_covariance: np.ndarray
    rivals: Sequence[Fit] = ()
    rejected: Mapping[Assumption, Fit] = field(default_factory=dict)
    given_planar: bool = False
    has_delays: bool = False
    unmodelled_shift: np.ndarray | None = None
    scale_doubt: float = 0.0
    level_fit: Fit | None = None
    layout_comparison: LayoutComparison | None = None
    distance_prior: DistancePrior | None = None
    mirror_shift: np.ndarray | None = None
    side_nats: np.ndarray | None = None

    @property
    def microphones(self) -> np.ndarray:
        """The positions (microphones, 3) in metres."""
        if self.fit.model.arrivals.flat:
            return self.fit.microphones * [1, 1, 0]  # in a 2-D problem each may be above the sources or below them
        return self.fit.microphones.copy()

    @property
    def sigmas(self) -> np.ndarray:
        """The expected 3-D errors (microphones,) in metres: the root of each covariance's trace."""
        return sigmas(self.covariance)

    @property
    def delays(self) -> np.ndarray | None:
        """The channels' delays (microphones,) in metres, without the wind's part; None if they are equal."""
        return self.fit.nodes[:, 3] - wind_delays(self.fit) if self.has_delays else None

    @property
    def range_biases(self) -> np.ndarray | None:
        """The `delays` of a table of distances: by how much each anchor's are too long. None for other input."""
        arrivals = self.fit.model.arrivals
        return self.delays if arrivals.kind == "toa" and arrivals.runs is None and arrivals.devices is None else None

    @property
    def wind(self) -> np.ndarray | None:
        """The air's velocity (3,) over the speed of sound, if the fit allows for it."""
        return None if self.fit.model.wind is None else wind_velocity(self.fit)

    @property
    def heights_known(self) -> bool:
        """Whether more than the direct sound fixes the microphones' heights."""
        return self.given_planar

    @property
    def measures_heights(self) -> bool:
        """Whether the microphones' heights are fitted, and neither held to a plane nor left open by the sound."""
        return not self.fit.model.planar and (self.ground is None or self.ground.height_doubt is None)

    @property
    def uses_echoes(self) -> bool:
        """Whether echoes joined the fit, which only the room stage brings about."""
        return False

    @cached_property
    def ground(self) -> Ground | None:
        """The plane that microphones and sources all lie near, if there is one."""
        return find_ground(self.fit, self.level_fit, heights_known=self.heights_known)

    @cached_property
    def unimproved(self) -> np.ndarray:
        """The microphones (microphones,) that the layout places as surely as the sound does.

        It is only ever true for the recorders of a sparse table, and for several rigid devices.
        """
        comparison, ground, model = self.layout_comparison, self.ground, self.fit.model
        coordinate_errors = sigmas(ground.horizontal(self.covariance)) / 2**0.5 if ground else self.sigmas / 3**0.5
        if comparison and model.arrivals.is_sparse:
            unimproved = coordinate_errors > _UNIMPROVED_SHARE * comparison.sigmas
            return unimproved & ~(comparison.moved | comparison.undrawn)
        if comparison and model.has_several_devices:
            layout_wins = comparison.outweighs(self.microphones, coordinate_errors, echoed=self.uses_echoes)
            return np.full(len(coordinate_errors), layout_wins) & np.logical_not(comparison.undrawn)
        return np.zeros(len(coordinate_errors), bool)

    @cached_property
    def rival_shift(self) -> np.ndarray:
        """The shift (microphones, 3) in metres to the farthest rival; zeros if there is none."""
        shifts = [shift_between(self.fit, rival) for rival in self.rivals]
        return max(shifts, key=lambda shift: (shift**2).sum(), default=np.zeros_like(self.microphones))

    @cached_property
    def near_covariance(self) -> np.ndarray:
        """The local covariance, widened by the unmodelled shift and by heights that the sound leaves open."""
        covariance = self.local_covariance
        if self.unmodelled_shift is not None:
            covariance = widen_covariances(covariance, self.unmodelled_shift)
        return self.ground.with_unknown_heights(covariance) if self.ground else covariance

    def allows(self, shift: np.ndarray) -> bool:
        """Tell whether microphones that are shifted by (microphones, 3) metres are still the same answer."""
        return bool((shift**2).sum() <= RIVAL_SIGMAS**2 * (sigmas(self.near_covariance) ** 2).sum())

    @cached_property
    def covariance(self) -> np.ndarray:
        """The covariance to report: the near one, widened for a rival, mirror images and rejected assumptions."""
        covariance = self.near_covariance
        if not self.allows(self.rival_shift):
            covariance = widen_covariances(
                covariance, np.sqrt(0.5) * self.rival_shift
            )  # either is right half of the time
        if self.mirror_shift is not None and self.side_nats is not None:
            wrong_side = np.exp(-np.logaddexp(0, self.side_nats))
            covariance = widen_covariances(covariance, np.sqrt(wrong_side)[:, None] * self.mirror_shift)
        for free in self.rejected.values():
            covariance = widen_covariances(covariance, shift_between(self.blind_fit, free))
        return covariance
