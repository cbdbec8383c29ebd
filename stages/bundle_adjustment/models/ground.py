"""Flat problems: microphones and sources all lie near one plane, so the plan is far better known than the heights."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...core import Motion, principal_frame, radius, ranges, typical
from ...fitting import DECISIVE, Fit, advantage, refine, settle, shift_between, source_covariances, widened
from ...geometry import Minimum, best_first

# Shares of the array's radius: how near the plane all must be, and the most height that a plan's noise may hide.
_NEAR, _HIDDEN = 0.1, 0.25
# Gentle hills change no distance to speak of. A real meadow rolled by half of this share of its array's radius.
_RELIEF = 0.02
# Noise alone spreads sources over about three times their error; twice that shows real movement.
BLURS = 6
_MINIMA = 3


@dataclass(frozen=True)
class Ground:
    """up: (3,) the plane's normal. height_doubt: (microphones,) metres, or None if the sound fixes the heights.

    plan_doubt: (microphones, 3) the shift within the plane that other heights would bring.
    uneven: whether it was fitted as a plan, though its heights may be too large for one.
    """

    up: np.ndarray
    height_doubt: np.ndarray | None = None
    plan_doubt: np.ndarray | None = None
    uneven: bool = False

    def horizontal(self, covariance: np.ndarray) -> np.ndarray:
        """Covariances (n, >= 3, >= 3), as (n, 3, 3) without their vertical part."""
        return self._across @ covariance[:, :3, :3] @ self._across

    def with_unknown_heights(self, covariance: np.ndarray) -> np.ndarray:
        """Covariances (n, 5, 5), with `height_doubt` in place of their vertical part, which is far from linear."""
        if self.height_doubt is None:
            return covariance
        plan = covariance.copy()
        plan[:, :3, :3] = self.horizontal(covariance)
        plan = widened(plan, np.outer(self.height_doubt, self.up))
        return plan if self.plan_doubt is None else widened(plan, self.plan_doubt)

    def along(self, shift: np.ndarray) -> np.ndarray:
        """Shifts (n, 3) without their vertical part."""
        return shift @ self._across

    @property
    def _across(self) -> np.ndarray:
        return np.eye(3) - np.outer(self.up, self.up)


def ground_of(fit: Fit, level: Fit | None, *, heights_given: bool) -> Ground | None:
    """level: the fit with the sources at one height, if that does as well. heights_given: by more than direct sound."""
    if fit.model.distant or len(fit.sources) < 4:
        return None
    size, flat = radius(fit.microphones), fit.model.arrivals.flat
    frame = Motion(np.eye(3), np.zeros(3)) if flat else principal_frame(fit.microphones)
    up, heights, sources = frame.rotation[:, 2], frame(fit.microphones)[:, 2], frame(fit.sources)[:, 2]
    if not ((near := bool(max(heights.std(), typical(sources)) <= _NEAR * size)) or flat):
        return None
    if heights_given or not (level or flat or fit.model.planar or _is_blurred(fit, up, sources)):
        return Ground(up)
    # A microphone that is h above the sources' plane sounds the same h below it. A plan puts it midway.
    mirrored = np.sqrt(2 - flat) * np.abs(level.microphones[:, 2] if level else heights - np.median(sources))
    doubt = np.sqrt(hidden_heights(fit) ** 2 + mirrored**2 + (_RELIEF * size) ** 2)
    if not ((near := near and typical(doubt) <= _HIDDEN * size) or flat):
        return None
    return Ground(up, doubt, Ground(up).along(shift_between(fit, level)) if level else None, uneven=not near)


def select_heights(minima: Sequence[Minimum], rng: np.random.Generator) -> Sequence[Minimum]:
    """A plan's minima with the microphones raised above the sources' plane, if those are better."""
    raised = []
    for minimum in minima[:_MINIMA]:
        nodes = minimum.fit.nodes.copy()
        nodes[:, 2] = hidden_heights(minimum.fit)
        fit = settle(replace(minimum.fit.model, planar=False), nodes, rng)
        raised.append(replace(minimum, fit=refine(fit, 20, 1e-4)))
    # Larger heights make it no flat problem, and a plan would throw them away.
    raised = best_first([minimum for minimum in raised if _is_low(minimum.microphones)])
    return raised if raised and advantage(raised[0].fit, minima[0].fit).nats > DECISIVE else minima


def _is_low(microphones: np.ndarray) -> bool:
    heights, size = microphones[:, 2], radius(microphones)
    return bool(heights.std() <= _NEAR * size and typical(heights) <= _HIDDEN * size)


def hidden_heights(fit: Fit) -> np.ndarray:
    """(microphones,) metres. A height h lengthens a path d by h^2 / 2d, which hides in the noise unless d is short."""
    distances = ranges(fit.events[:, :3], fit.microphones)
    nearer = [np.quantile(own[used], 0.25) if used.any() else 0.0 for own, used in zip(distances.T, fit.inliers.T)]
    return np.sqrt(2 * fit.noise * np.where(nearer, nearer, np.max(nearer)))


def _is_blurred(fit: Fit, up: np.ndarray, heights: np.ndarray) -> bool:
    """Whether the sources' heights differ by no more than their errors."""
    errors = np.sqrt(np.abs(source_covariances(fit)[fit.inliers.any(1)] @ up @ up))
    return bool(np.ptp(np.quantile(heights, [0.05, 0.95])) < BLURS * np.median(errors))
