"""Rigid alignment of point sets, which sound fixes only up to a rigid motion and a mirror image."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Motion:
    """A rigid motion, p -> p @ rotation + shift. The rotation (3, 3) may include a reflection."""

    rotation: np.ndarray
    shift: np.ndarray

    def __call__(self, points: np.ndarray) -> np.ndarray:
        """Move points (n, 3)."""
        return points @ self.rotation + self.shift


def best_motion(points: np.ndarray, targets: np.ndarray, weights: np.ndarray | None = None) -> Motion:
    """Find the least-squares rigid motion of points (n, 3) onto targets (orthogonal Procrustes).

    It may reflect, but does not scale. Rows with NaN are ignored. `weights` are (n,).
    """
    both = np.isfinite(points + targets).all(1)
    shares = np.ones(both.sum()) if weights is None else weights[both]
    points, targets, shares = points[both], targets[both], shares / shares.sum()
    centre, target_centre = shares @ points, shares @ targets
    left, _, right = np.linalg.svd((points - centre).T * shares @ (targets - target_centre))
    return Motion(left @ right, target_centre - centre @ left @ right)


def aligned_error(points: np.ndarray, targets: np.ndarray) -> float:
    """Compute the RMS distance between points (n, 3) and targets, after aligning them by `best_motion`."""
    return float(np.sqrt(np.nanmean(((best_motion(points, targets)(points) - targets) ** 2).sum(1))))


def principal_frame(points: np.ndarray) -> Motion:
    """Find the motion that centres points (n >= 3, 3), with x along their widest spread and z their thinnest."""
    known = points[np.isfinite(points).all(1)]
    axes = np.linalg.eigh(np.cov(known.T))[1][:, ::-1]
    return Motion(axes, -known.mean(0) @ axes)


def radius(points: np.ndarray) -> float:
    """Compute the RMS distance of points (n, 3) from their centre, ignoring NaN."""
    return float(np.sqrt(np.nanvar(points, axis=0).sum()))


def ranges(sources: np.ndarray, microphones: np.ndarray) -> np.ndarray:
    """Compute the distance from every source to every microphone, as (sources, microphones)."""
    gaps = sources[:, None] - microphones
    return np.sqrt(np.einsum("ijk,ijk->ij", gaps, gaps))
