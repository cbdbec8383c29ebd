"""How far off the geometry may be: its claimed errors, its rivals, and how its two halves differ."""

from dataclasses import dataclass, replace

import numpy as np

from ..bundle_adjustment import Adjustment, Ground
from ..core import aligned_error
from ..fitting import Fit, make_fit, refine, rules_out, shift_between, sigmas, subsample_fit


@dataclass(frozen=True)
class Uncertainty:
    """How far off the geometry may be, in metres. In a flat problem these are all measured along the ground.

    sigmas: (microphones,) the expected errors within this minimum.
    rival_distance: the RMS distance to the farthest other minimum that fits as well; 0 if there is none.
    halves_distance: the RMS distance between the fits of the first and the second half of the events; 0 if they agree.
    """

    sigmas: np.ndarray
    rival_distance: float = 0.0
    halves_distance: float = 0.0

    @property
    def sigma(self) -> float:
        """The RMS of the expected errors."""
        return float(np.sqrt(np.mean(self.sigmas**2)))


def measure_uncertainty(adjustment: Adjustment, present: np.ndarray) -> Uncertainty:
    """Measure how far off an adjustment may be.

    present: (microphones,) false for a place that a microphone has left, which is given the median error.
    """
    ground, covariance, rival_shift = adjustment.ground, adjustment.near_covariance, adjustment.rival_shift
    if ground:
        covariance = ground.horizontal(covariance)
        shifts = [ground.along(shift_between(adjustment.fit, rival)) for rival in adjustment.rivals]
        rival_shift = max(shifts, key=lambda shift: (shift**2).sum(), default=rival_shift)
    errors = sigmas(covariance)
    return Uncertainty(
        sigmas=np.where(present, errors, np.median(errors)),
        rival_distance=float(np.sqrt((rival_shift**2).sum(1).mean())),
        halves_distance=_halves_distance(subsample_fit(adjustment.blind_fit), ground),
    )


def _halves_distance(fit: Fit, ground: Ground | None) -> float:
    """Refit each half of the events alone, and measure how far apart the two geometries are, if either is better."""
    middle = len(fit.events) // 2
    if middle < 4:
        return 0.0
    halves = [fit.on(slice(middle)), fit.on(slice(middle, None))]
    halves = [make_fit(half.model, half.nodes, half.events, half.residuals) for half in halves]
    refitted = [refine(half, 12) for half in halves]
    # Half of a path fixes the geometry poorly, so distance alone proves nothing: a half must also fit better there.
    held = [replace(half, model=replace(half.model, fixed=True)) for half in halves]
    if not any(map(rules_out, refitted, held)):
        return 0.0
    # A microphone that one half did not hear has nothing to say.
    in_both = np.all([half.inliers.sum(0) > middle / 10 for half in refitted], axis=0)
    if in_both.sum() <= 3:
        return 0.0
    first, second = (half.microphones[in_both] for half in refitted)
    return aligned_error(ground.along(first), ground.along(second)) if ground else aligned_error(first, second)
