"""Flat problems, in which microphones and sources all lie near one plane, so that heights are poorly known."""

from dataclasses import dataclass

import numpy as np

from ..core import Motion, principal_frame, radius, ranges, typical
from ..fitting import Fit, shift_between, source_covariances, widen_covariances

# In a flat problem, microphones and sources lie within this share of the array's radius of one plane.
NEAR_PLANE_SHARE = 0.1
# Nor may its noise hide heights of more than this share of the radius.
MAX_HIDDEN_SHARE = 0.25
# Hills of this share of the radius change no distance to speak of. A real meadow rolled by half of it.
_RELIEF_SHARE = 0.02
# Noise alone spreads sources over about three times their error. Twice that shows real movement.
BLURS = 6


@dataclass(frozen=True)
class Ground:
    """The plane of a flat problem, and what the sound leaves open about it.

    up: (3,) the plane's normal.
    height_doubt: (microphones,) the error of each height in metres, or None if the heights are known.
    plan_doubt: (microphones, 3) the shift within the plane that other heights would bring, in metres.
    uneven: whether it was fitted in 2-D, though its heights may be too large for that.
    height_bias: the error in metres of heights that the sources' rise and fall has fixed, beyond the linear one.
    """

    up: np.ndarray
    height_doubt: np.ndarray | None = None
    plan_doubt: np.ndarray | None = None
    uneven: bool = False
    height_bias: float = 0.0

    def horizontal(self, covariance: np.ndarray) -> np.ndarray:
        """Project covariances (n, 3 or more, 3 or more) onto the plane, giving (n, 3, 3)."""
        return self._projection @ covariance[:, :3, :3] @ self._projection

    def with_unknown_heights(self, covariance: np.ndarray) -> np.ndarray:
        """Replace the vertical part of covariances (n, 5, 5), which is far from linear, by `height_doubt`.

        Known heights are only widened by `height_bias`.
        """
        if self.height_doubt is None:
            return widen_covariances(covariance, np.tile(self.height_bias * self.up, (len(covariance), 1)))
        flattened = covariance.copy()
        flattened[:, :3, :3] = self.horizontal(covariance)
        with_heights = widen_covariances(flattened, np.outer(self.height_doubt, self.up))
        return with_heights if self.plan_doubt is None else widen_covariances(with_heights, self.plan_doubt)

    def along(self, shift: np.ndarray) -> np.ndarray:
        """Project shifts (n, 3) onto the plane."""
        return shift @ self._projection

    @property
    def _projection(self) -> np.ndarray:
        return np.eye(3) - np.outer(self.up, self.up)


def find_ground(fit: Fit, level_fit: Fit | None, *, heights_known: bool) -> Ground | None:
    """Find the plane that microphones and sources all lie near. A fit in 2-D always has one.

    level_fit: the fit with the sources at one height, if that is as good.
    heights_known: whether more than the direct sound fixes the microphones' heights.
    """
    if fit.model.distant or len(fit.sources) < 4:
        return None
    size, is_2d = radius(fit.microphones), fit.model.arrivals.flat
    frame = _plane_frame(fit)
    up = frame.rotation[:, 2]
    heights, source_heights = frame(fit.microphones)[:, 2], frame(fit.sources)[:, 2]
    near_plane = is_near_one_plane(fit)
    if not (near_plane or is_2d):
        return None
    if heights_known:
        return Ground(up)
    if not (level_fit or is_2d or fit.model.planar or _is_level_within_errors(fit, up, source_heights)):
        # A distance depends on a height's square here, so the sources' errors bias the fit in the second order.
        return Ground(up, height_bias=_height_blur(fit, up) ** 2 / float(source_heights.std()))

    # A microphone that is h above the sources' plane sounds the same h below it. So it is 2h off half of the time,
    # or always h off in a 2-D result, which puts it midway.
    above_sources = level_fit.microphones[:, 2] if level_fit else heights - np.median(source_heights)
    mirror_error = np.sqrt(1 if is_2d else 2) * np.abs(above_sources)
    height_error = np.sqrt(hidden_heights(fit) ** 2 + mirror_error**2 + (_RELIEF_SHARE * size) ** 2)
    even = near_plane and typical(height_error) <= MAX_HIDDEN_SHARE * size
    if not (even or is_2d):
        return None
    horizontal_shift = Ground(up).along(shift_between(fit, level_fit)) if level_fit else None
    return Ground(up, height_error, horizontal_shift, uneven=not even)


def is_near_one_plane(fit: Fit) -> bool:
    """Tell whether the microphones and the sources all lie near one plane, compared with the array's size."""
    frame = _plane_frame(fit)
    thickness = max(frame(fit.microphones)[:, 2].std(), typical(frame(fit.sources)[:, 2]))
    return bool(thickness <= NEAR_PLANE_SHARE * radius(fit.microphones))


def shows_heights_near_ground(fit: Fit) -> bool:
    """Tell whether all lies near one plane, and yet the sources rise and fall by more than their errors explain.

    Sources that do so fix the microphones' heights.
    """
    if fit.model.distant or fit.model.planar or len(fit.sources) < 4 or not is_near_one_plane(fit):
        return False
    frame = principal_frame(fit.sources)  # a level walk slopes against the plane of posts of unequal height
    return not _is_level_within_errors(fit, frame.rotation[:, 2], frame(fit.sources)[:, 2])


def hidden_heights(fit: Fit) -> np.ndarray:
    """Estimate the height (microphones,) in metres that each microphone could have without showing above the noise.

    A height h lengthens a path d by h^2 / 2d. The short paths show it best, so d is their lower quartile.
    """
    distances = ranges(fit.events[:, :3], fit.microphones)
    short = [np.quantile(paths[used], 0.25) if used.any() else 0.0 for paths, used in zip(distances.T, fit.inliers.T)]
    return np.sqrt(2 * fit.noise * np.where(short, short, np.max(short)))


def _plane_frame(fit: Fit) -> Motion:
    """Find the frame in which z is the height above the microphones' plane, or above the sources' in a 2-D fit."""
    return Motion(np.eye(3), np.zeros(3)) if fit.model.arrivals.flat else principal_frame(fit.microphones)


def _is_level_within_errors(fit: Fit, up: np.ndarray, source_heights: np.ndarray) -> bool:
    """Tell whether the sources' heights differ by no more than their errors explain."""
    return bool(np.ptp(np.quantile(source_heights, [0.05, 0.95])) < BLURS * _height_blur(fit, up))


def _height_blur(fit: Fit, up: np.ndarray) -> float:
    """Estimate the median error of a source's height, in metres."""
    return float(np.median(np.sqrt(np.abs(source_covariances(fit)[fit.inliers.any(1)] @ up @ up))))
