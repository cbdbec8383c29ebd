"""Detection of degenerate arrays, whose microphones lie on one conic: a line, two lines or a ring.

Sound cannot fix such an array. Its microphones can slide to a confocal conic, while the sources move to match.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from .alignment import principal_frame, radius

# An array counts as flat if it is thinner than this share of its radius.
_FLAT_SHARE = 0.1
# The bounds on how far from a conic its microphones may lie, as shares of the radius. Between them, the noise decides.
_MIN_TOLERANCE = 0.004
_MAX_TOLERANCE = 0.04


@dataclass(frozen=True)
class Conic:
    """The conic that an array lies on.

    kind: a line, two lines ("rows") or a ring.
    leverage: (n, n) from 0 to 1, how much each distance between microphones changes as they slide.
    """

    kind: Literal["line", "rows", "ring"]
    leverage: np.ndarray


def is_flat(points: np.ndarray, share: float = _FLAT_SHARE) -> bool:
    """Tell whether points (n, 3) are thinner than this share of their radius."""
    return bool(principal_frame(points)(points)[:, 2].std() < share * radius(points))


def conic_through(points: np.ndarray, noise: float) -> Conic | None:
    """Find the conic that points (n, 3) lie on, as far as arrivals with this noise in metres can tell."""
    size = radius(points)
    if not size > 0 or not is_flat(points):
        return None
    plane = principal_frame(points)(points)[:, :2] / size
    x, y = plane.T
    gaps = plane[:, None] - plane
    tolerance = float(np.clip(3 * noise / size, _MIN_TOLERANCE, _MAX_TOLERANCE))
    if y.std() < _MAX_TOLERANCE:
        return Conic("line", np.abs(gaps[..., 0]) / np.ptp(x))
    if len(points) < 6:
        return None
    misfit, form = _nearest_conic(x, y)
    if misfit > tolerance**2 * (1 - 5 / len(points)):
        return None
    curvatures = np.linalg.eigvalsh(form * np.sign(np.trace(form)))
    leverage = np.abs(np.einsum("ija,ab,ijb->ij", gaps, form, gaps)) / (np.linalg.norm(gaps, axis=2) + 1e-12)
    return Conic("ring" if curvatures[0] > 0.1 * curvatures[1] else "rows", leverage / leverage.max())


def _nearest_conic(x: np.ndarray, y: np.ndarray) -> tuple[float, np.ndarray]:
    """Fit a conic to points. Return their mean squared distance from it, and its quadratic form (2, 2)."""
    terms = np.column_stack([x * x, x * y, y * y, x, y])
    one, zero = np.ones_like(x), np.zeros_like(x)
    jacobian = np.vstack([np.column_stack([2 * x, y, zero, one, zero]), np.column_stack([zero, x, 2 * y, zero, one])])
    misfit, (xx, xy, yy, *_) = taubin_fit(terms - terms.mean(0), jacobian)
    return misfit, np.array([[xx, xy / 2], [xy / 2, yy]])


def degenerate_stretches(points: np.ndarray, *, only_slide: bool) -> np.ndarray:
    """Return the in-plane stretches of flat points (n, 3) that sound barely shows, as linear maps (k, 3, 3).

    only_slide: return only the stretch that slides the points to a confocal conic, and not all three.
    """
    frame = principal_frame(points)
    if only_slide:
        _, form = _nearest_conic(*frame(points)[:, :2].T / radius(points))
        forms = form[None]
    else:
        forms = np.array([[[1.0, 0], [0, 0]], [[0, 0], [0, 1]], [[0, 1], [1, 0]]])
    return frame.rotation[:, :2] @ forms @ frame.rotation[:, :2].T


def taubin_fit(terms: np.ndarray, jacobian: np.ndarray) -> tuple[float, np.ndarray]:
    """Fit an implicit curve or surface to points, by Taubin's method.

    terms: (points, k) the centred monomials.
    jacobian: (any, k) their derivatives, by each coordinate at each point.
    Returns the points' mean squared distance from it, and its coefficients (k,).
    """
    eigenvalues, eigenvectors = np.linalg.eigh(jacobian.T @ jacobian)
    whitening = eigenvectors / np.sqrt(np.maximum(eigenvalues, 0) + 1e-10)
    misfits, coefficients = np.linalg.eigh((terms @ whitening).T @ (terms @ whitening))
    return float(misfits[0]), whitening @ coefficients[:, 0]
