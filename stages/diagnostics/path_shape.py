"""How many dimensions the source's path really has, given the errors of its points."""

from dataclasses import dataclass, replace

import numpy as np

from ..bundle_adjustment import Adjustment, is_straight
from ..core import principal_frame, radius, taubin_fit
from ..fitting import DECISIVE, source_covariances, subsample_fit

# A quadric has nine parameters, and passes close to any few points.
_FEWEST_FOR_QUADRIC = 20


@dataclass(frozen=True)
class PathShape:
    """The shape of the source's path. Lengths are in metres.

    extent: (3,) the sources' extent along their principal axes, largest first.
    blur: (3,) their typical error along those axes.
    thickness: their extent across the quadric surface that fits them best; inf if they are few.
    thickness_blur: their typical error across that surface.
    distance: their median distance from the array's centre.
    level: whether sources at one height fit as well.
    straight: whether sources on one line fit as well.
    mirror_distances: (microphones,) how far each one is from its mirror image across a level walk, or 0 if that image
        is ruled out. None if the sides were not weighed.
    """

    extent: np.ndarray
    blur: np.ndarray
    thickness: float = np.inf
    thickness_blur: float = 0.0
    distance: float = 0.0
    level: bool = False
    straight: bool = False
    mirror_distances: np.ndarray | None = None


def measure_path(adjustment: Adjustment, rng: np.random.Generator) -> PathShape:
    """Measure the shape of the fitted path, and test whether a straight one would do."""
    fit = adjustment.blind_fit
    shape = path_shape(fit.sources, source_covariances(fit)[fit.inliers.any(1)], fit.microphones.mean(0))
    if adjustment.mirror_shift is not None and adjustment.side_nats is not None:
        distances = np.linalg.norm(adjustment.mirror_shift, axis=1)
        shape = replace(shape, mirror_distances=np.where(adjustment.side_nats < DECISIVE, distances, 0))
    return replace(shape, level=adjustment.level_fit is not None, straight=is_straight(subsample_fit(fit), rng))


def path_shape(sources: np.ndarray, covariances: np.ndarray, centre: np.ndarray) -> PathShape:
    """Measure the spread of sources (n, 3) with covariances (n, 3, 3), and their distance from the array's centre."""
    if len(sources) < 4:
        return PathShape(np.zeros(3), np.zeros(3))
    distance = float(np.median(np.linalg.norm(sources - centre, axis=1)))
    # Stray events far from the rest would pass for a wide path.
    from_middle = np.linalg.norm(sources - np.median(sources, axis=0), axis=1)
    kept = from_middle <= 1.5 * np.quantile(from_middle, 0.85)
    frame = principal_frame(sources[kept])
    points, covariances = frame(sources[kept]), frame.rotation.T @ covariances @ frame.rotation
    blur = np.sqrt(np.abs(np.median(np.diagonal(covariances, axis1=1, axis2=2), axis=0)))
    if len(points) < _FEWEST_FOR_QUADRIC or not radius(points) > 0:
        return PathShape(_extent(points), blur, distance=distance)
    heights, normals = _fit_quadric(points)
    normal_variances = np.einsum("ea,eab,eb->e", normals, covariances[kept], normals)
    thickness_blur = float(np.sqrt(abs(np.median(normal_variances))))
    return PathShape(_extent(points), blur, float(_extent(heights)), thickness_blur, distance)


def _extent(values: np.ndarray) -> np.ndarray:
    """Measure the range from the 5th to the 95th percentile, along the first axis."""
    return np.diff(np.quantile(values, [0.05, 0.95], axis=0), axis=0)[0]


def _fit_quadric(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Fit a quadric surface to centred points (n, 3) by Taubin's method.

    Return their signed distances (n,) from it, and its normals (n, 3) at them.
    """
    size, identity = radius(points), np.eye(3)
    first, second = np.triu_indices(3)
    scaled = points / size
    monomials = np.hstack([scaled, scaled[:, first] * scaled[:, second]])
    monomials -= monomials.mean(0)
    of_products = scaled[:, None, first] * identity[:, second] + scaled[:, None, second] * identity[:, first]
    jacobian = np.concatenate([np.broadcast_to(identity, (len(points), 3, 3)), of_products], axis=2)
    _, coefficients = taubin_fit(monomials, jacobian.reshape(-1, 9))
    gradients = jacobian @ coefficients
    lengths = np.linalg.norm(gradients, axis=1) + 1e-300
    return size * (monomials @ coefficients) / lengths, gradients / lengths[:, None]
