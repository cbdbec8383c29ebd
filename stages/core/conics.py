"""Arrays that sound cannot fix: microphones on one conic slide to a confocal one, while the sources move to match."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from .alignment import principal_frame, radius

# Shares of the array's radius.
_FLAT, _NEAREST, _FARTHEST = 0.1, 0.004, 0.04


@dataclass(frozen=True)
class Conic:
    """leverage: (n, n) from 0 to 1, how much each distance between microphones changes as they slide."""

    kind: Literal["line", "rows", "ring"]
    leverage: np.ndarray


def is_flat(points: np.ndarray, share: float = _FLAT) -> bool:
    """Whether points (n, 3) are thinner than this share of their radius."""
    return bool(principal_frame(points)(points)[:, 2].std() < share * radius(points))


def conic_through(points: np.ndarray, noise: float) -> Conic | None:
    """The line, two lines or ring that points (n, 3) lie on, as far as arrivals with this noise in metres can tell."""
    size = radius(points)
    if not size > 0 or not is_flat(points):
        return None
    plane = principal_frame(points)(points)[:, :2] / size
    (x, y), gaps, near = plane.T, plane[:, None] - plane, float(np.clip(3 * noise / size, _NEAREST, _FARTHEST))
    if y.std() < _FARTHEST:
        return Conic("line", np.abs(gaps[..., 0]) / np.ptp(x))
    if len(points) < 6:
        return None
    misfit, form = _nearest_conic(x, y)
    if misfit > near**2 * (1 - 5 / len(points)):
        return None
    curvatures = np.linalg.eigvalsh(form * np.sign(np.trace(form)))
    leverage = np.abs(np.einsum("ija,ab,ijb->ij", gaps, form, gaps)) / (np.linalg.norm(gaps, axis=2) + 1e-12)
    return Conic("ring" if curvatures[0] > 0.1 * curvatures[1] else "rows", leverage / leverage.max())


def _nearest_conic(x: np.ndarray, y: np.ndarray) -> tuple[float, np.ndarray]:
    """The mean squared distance from it, and its quadratic form (2, 2)."""
    terms, one, nil = np.column_stack([x * x, x * y, y * y, x, y]), np.ones_like(x), np.zeros_like(x)
    jacobian = np.vstack([np.column_stack([2 * x, y, nil, one, nil]), np.column_stack([nil, x, 2 * y, nil, one])])
    misfit, (xx, xy, yy, *_) = taubin_fit(terms - terms.mean(0), jacobian)
    return misfit, np.array([[xx, xy / 2], [xy / 2, yy]])


def unheard_stretches(points: np.ndarray, *, only_slide: bool) -> np.ndarray:
    """Linear maps (k, 3, 3) that stretch flat points (n, 3) in their plane: all three, or just their conic's slide."""
    frame = principal_frame(points)
    forms = np.array([[[1.0, 0], [0, 0]], [[0, 0], [0, 1]], [[0, 1], [1, 0]]])
    forms = _nearest_conic(*frame(points)[:, :2].T / radius(points))[1][None] if only_slide else forms
    return frame.rotation[:, :2] @ forms @ frame.rotation[:, :2].T


def taubin_fit(terms: np.ndarray, jacobian: np.ndarray) -> tuple[float, np.ndarray]:
    """The mean squared distance of points from their best curve or surface, and its coefficients (k,).

    terms: (points, k) centred monomials. jacobian: (any, k) their derivatives, by each coordinate at each point.
    """
    sizes, axes = np.linalg.eigh(jacobian.T @ jacobian)
    whitening = axes / np.sqrt(np.maximum(sizes, 0) + 1e-10)
    misfits, shapes = np.linalg.eigh((terms @ whitening).T @ (terms @ whitening))
    return float(misfits[0]), whitening @ shapes[:, 0]
