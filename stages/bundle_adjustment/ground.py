"""Flat problems: microphones and sources all lie near one plane, so the plan is far better known than the heights."""

from dataclasses import dataclass

import numpy as np

from ..core import principal_frame, radius, ranges, typical
from ..fitting import Fit, shift_between, source_covariances

# Shares of the array's radius: how near the plane all must be, and the most height that a plan's noise may hide.
_NEAR, _HIDDEN = 0.1, 0.25
# Gentle hills change no distance to speak of. Prairie rolls by about half of this share of an array's radius.
_RELIEF = 0.02
# Noise alone spreads sources over about three times their error; twice that shows real movement.
_BLURS = 6


@dataclass(frozen=True)
class Ground:
    """up: (3,) the plane's normal. height_doubt: (microphones,) metres, or None if the sound fixes the heights.

    plan_doubt: (microphones, 3) the shift within the plane that other heights would bring.
    """

    up: np.ndarray
    height_doubt: np.ndarray | None = None
    plan_doubt: np.ndarray | None = None

    def horizontal(self, covariance: np.ndarray) -> np.ndarray:
        """Covariances (n, >= 3, >= 3), as (n, 3, 3) without their vertical part."""
        return self._across @ covariance[:, :3, :3] @ self._across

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
    size, frame = radius(fit.microphones), principal_frame(fit.microphones)
    up, heights, sources = frame.rotation[:, 2], frame(fit.microphones)[:, 2], frame(fit.sources)[:, 2]
    if max(heights.std(), typical(sources)) > _NEAR * size:
        return None
    if heights_given or not (level or fit.model.planar or _is_blurred(fit, up, sources)):
        return Ground(up)
    # A microphone that is h above the sources' plane sounds the same h below it.
    mirrored = np.sqrt(2) * np.abs(level.microphones[:, 2] if level else heights - np.median(sources))
    doubt = np.sqrt(hidden_heights(fit) ** 2 + mirrored**2 + (_RELIEF * size) ** 2)
    if typical(doubt) > _HIDDEN * size:
        return None
    return Ground(up, doubt, Ground(up).along(shift_between(fit, level)) if level else None)


def hidden_heights(fit: Fit) -> np.ndarray:
    """(microphones,) metres. A height h lengthens a path d by h^2 / 2d, which hides in the noise unless d is short."""
    distances = ranges(fit.events[:, :3], fit.microphones)
    nearer = [np.quantile(own[used], 0.25) if used.any() else 0.0 for own, used in zip(distances.T, fit.inliers.T)]
    return np.sqrt(2 * fit.noise * np.where(nearer, nearer, np.max(nearer)))


def _is_blurred(fit: Fit, up: np.ndarray, heights: np.ndarray) -> bool:
    """Whether the sources' heights differ by no more than their errors."""
    errors = np.sqrt(np.abs(source_covariances(fit)[fit.inliers.any(1)] @ up @ up))
    return bool(np.ptp(np.quantile(heights, [0.05, 0.95])) < _BLURS * np.median(errors))
