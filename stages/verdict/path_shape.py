"""How many dimensions the source's path really has, given the errors of its points."""

from dataclasses import dataclass

import numpy as np

from ..core import principal_frame, radius, taubin_fit

# A quadric has nine parameters, and passes close to any few points.
_FEWEST_FOR_SHEET = 20


@dataclass(frozen=True)
class PathShape:
    """All lengths are in metres.

    extent, blur: (3,) the sources' extent along their principal axes, and their typical error there.
    thickness, thickness_blur: the same across the quadric surface that fits them best; inf and 0 if they are few.
    distance: the sources' median distance from the array's centre.
    """

    extent: np.ndarray
    blur: np.ndarray
    thickness: float = np.inf
    thickness_blur: float = 0.0
    distance: float = 0.0


def path_shape(sources: np.ndarray, covariances: np.ndarray, centre: np.ndarray) -> PathShape:
    """From sources (n, 3), their covariances (n, 3, 3), and the array's centre (3,)."""
    if len(sources) < 4:
        return PathShape(np.zeros(3), np.zeros(3))
    distance = float(np.median(np.linalg.norm(sources - centre, axis=1)))
    # Stray events far from the rest would pass for a wide path.
    stray = np.linalg.norm(sources - np.median(sources, axis=0), axis=1)
    kept = stray <= 1.5 * np.quantile(stray, 0.85)
    frame = principal_frame(sources[kept])
    points, variances = frame(sources[kept]), frame.rotation.T @ covariances @ frame.rotation
    blur = np.sqrt(np.abs(np.median(np.diagonal(variances, axis1=1, axis2=2), axis=0)))
    if len(points) < _FEWEST_FOR_SHEET or not radius(points) > 0:
        return PathShape(_spread(points), blur, distance=distance)
    heights, normals = _off_quadric(points)
    across = np.einsum("ea,eab,eb->e", normals, variances[kept], normals)
    return PathShape(_spread(points), blur, float(_spread(heights)), float(np.sqrt(abs(np.median(across)))), distance)


def _spread(values: np.ndarray) -> np.ndarray:
    return np.diff(np.quantile(values, [0.05, 0.95], axis=0), axis=0)[0]


def _off_quadric(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Signed distances (n,) of centred points from their best quadric, and its normals (n, 3): Taubin's fit."""
    size, (first, second), unit = radius(points), np.triu_indices(3), np.eye(3)
    scaled = points / size
    terms = np.hstack([scaled, scaled[:, first] * scaled[:, second]])
    terms -= terms.mean(0)
    curved = scaled[:, None, first] * unit[:, second] + scaled[:, None, second] * unit[:, first]
    jacobian = np.concatenate([np.broadcast_to(unit, (len(points), 3, 3)), curved], axis=2)
    coefficients = taubin_fit(terms, jacobian.reshape(-1, 9))[1]
    gradients = jacobian @ coefficients
    lengths = np.linalg.norm(gradients, axis=1) + 1e-300
    return size * (terms @ coefficients) / lengths, gradients / lengths[:, None]
