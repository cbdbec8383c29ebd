"""From ranked minima to one adjusted geometry with its error bars."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..core import Arrivals, UndeterminedError, thinned
from ..fitting import Fit, covariances, released, shift_between, sigmas, trial_fit, widened
from ..geometry import Minimum
from ..matching import MatchingOptions
from ..range_differences import Peaks
from .assumptions import Assumption, rejected_assumptions
from .contest import best_minimum
from .convergence import converged, extend
from .options import AdjustmentOptions

# Another minimum within this many expected errors is the same answer.
RIVAL_SIGMAS = 3


@dataclass(frozen=True)
class Adjustment:
    """The adjusted geometry, and what else the data would allow.

    fit: the final one. blind: the same before re-matching. origin: the minimum that it grew from.
    local_covariance: (microphones, 5, 5) in square metres, within this minimum and under the model's assumptions.
    rivals: other minima that fit as well. rejected: the fit without each assumption that the data reject.
    """

    origin: Minimum
    fit: Fit
    blind: Fit
    local_covariance: np.ndarray
    rivals: Sequence[Fit] = ()
    rejected: Mapping[Assumption, Fit] = field(default_factory=dict)
    given_planar: bool = False

    @property
    def microphones(self) -> np.ndarray:
        """(microphones, 3) in metres."""
        return self.fit.microphones

    @property
    def sigmas(self) -> np.ndarray:
        """(microphones,) the expected 3-D errors in metres."""
        return sigmas(self.covariance)

    @cached_property
    def rival_shift(self) -> np.ndarray:
        """(microphones, 3) to the farthest rival; zeros if there is none."""
        shifts = [shift_between(self.fit, rival) for rival in self.rivals]
        return max(shifts, key=lambda shift: (shift**2).sum(), default=np.zeros_like(self.microphones))

    @cached_property
    def covariance(self) -> np.ndarray:
        """The local one, widened to allow for a rival and for rejected assumptions."""
        covariance = self.local_covariance
        if (self.rival_shift**2).sum() > RIVAL_SIGMAS**2 * (sigmas(covariance) ** 2).sum():
            covariance = widened(covariance, np.sqrt(0.5) * self.rival_shift)
        for free in self.rejected.values():
            covariance = widened(covariance, shift_between(self.blind, free))
        return covariance


def bundle_adjust(
    minima: Sequence[Minimum],
    arrivals: Arrivals,
    rng: np.random.Generator,
    options: AdjustmentOptions | None = None,
    *,
    peaks: Peaks | None = None,
    matching: MatchingOptions | None = None,
    may_be_planar: bool = True,
    files: np.ndarray | None = None,
) -> Adjustment:
    """Fit all of the arrivals, from the best of the minima.

    peaks: those that the arrivals were matched from, to be matched again with `matching` once the geometry is known.
    files: (microphones,) the number of each one's file, if there are several.
    """
    if not minima:
        raise UndeterminedError("There is no minimum to adjust. Try another estimator.")
    options, given_planar = options or AdjustmentOptions(), minima[0].fit.model.planar
    winner, rivals = best_minimum(minima, arrivals, may_be_planar, rng)
    blind = extend(winner.fit, arrivals if peaks else thinned(arrivals, options.max_events), rng)
    fit = converged(blind, rng, options, peaks=peaks, matching=matching)
    # Flatness that was only inferred is no better known than the free fit knows it.
    covariance = covariances(released(fit, planar=False) if fit.model.planar and not given_planar else fit, rng)
    rejected = rejected_assumptions(trial_fit(blind), given_planar, files)
    return Adjustment(winner, fit, blind, covariance, rivals, rejected, given_planar)
