"""The similarity transform between two sets of points with errors, by generalised least squares."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..core import radius

# A covariance's shape is known less well than its size, so each axis gets at least this share of the mean variance.
_LEAST_VARIANCE_SHARE = 0.3
# The error of points that state none, over the array's radius. Their scatter then shows the true one.
_LEAST_SIGMA_SHARE = 1e-5
_GAUSS_NEWTON_STEPS = 5


@dataclass(frozen=True)
class PointSet:
    """Microphones with their errors, in a frame and at a scale of their own.

    points: (n, 3) in metres, with a row of NaN for each that this set lacks.
    covariances: (n, 3, 3) in square metres.
    scale_sigma: the relative error of all lengths together.
    handed: whether it is known not to be the array's mirror image.
    """

    points: np.ndarray
    covariances: np.ndarray
    scale_sigma: float = 0.01
    handed: bool = False

    @property
    def known(self) -> np.ndarray:
        """The rows (n,) that have a position."""
        return np.isfinite(self.points).all(1)

    def only(self, chosen: np.ndarray) -> PointSet:
        """Keep these rows, given as indices or as a mask."""
        return PointSet(self.points[chosen], self.covariances[chosen], self.scale_sigma, self.handed)

    def with_variance_floor(self) -> PointSet:
        """Widen the thin axes of the error ellipsoids, so that no fit rests on one of those.

        The floor follows the two smaller axes, since an unknown height says nothing of the error in plan.
        """
        variances, axes = np.linalg.eigh(np.nan_to_num(self.covariances))
        floors = _LEAST_VARIANCE_SHARE * variances[:, :2].mean(1) + (_LEAST_SIGMA_SHARE * radius(self.points)) ** 2
        covariances = axes * np.maximum(variances, floors[:, None])[:, None] @ axes.transpose(0, 2, 1)
        return PointSet(self.points, covariances, self.scale_sigma, self.handed)


class Similarity(NamedTuple):
    """The transform p -> scale * p @ rotation + shift. The rotation (3, 3) may include a reflection."""

    scale: float
    rotation: np.ndarray
    shift: np.ndarray

    @property
    def mirrors(self) -> bool:
        """Whether it includes a reflection."""
        return bool(np.linalg.det(self.rotation) < 0)

    def __call__(self, points: np.ndarray) -> np.ndarray:
        """Transform points (n, 3)."""
        return self.scale * points @ self.rotation + self.shift

    def of(self, source: PointSet) -> PointSet:
        """Transform points with their covariances."""
        covariances = self.scale**2 * self.rotation.T @ source.covariances @ self.rotation
        return PointSet(self(source.points), covariances, source.scale_sigma, source.handed)

    def stepped(self, step: np.ndarray, centre: np.ndarray) -> Similarity:
        """Follow it by a small step (7,) about a centre, in the parameters of `similarity_jacobians`."""
        left, _, right = np.linalg.svd(np.eye(3) + np.cross(step[3:6], np.eye(3)))
        turn, growth = left @ right, np.exp(step[6])
        shift = growth * (self.shift - centre) @ turn + centre + step[:3]
        return Similarity(self.scale * growth, self.rotation @ turn, shift)


def similarity_jacobians(centred: np.ndarray) -> np.ndarray:
    """Compute how points (n, 3) move with a shift, a turn and the log scale about the origin, as (n, 3, 7)."""
    turns = np.cross(np.eye(3)[:, None], centred).transpose(1, 2, 0)
    return np.concatenate([np.tile(np.eye(3), (len(centred), 1, 1)), turns, centred[..., None]], axis=2)


def procrustes(source: PointSet, target: PointSet, *, mirror: bool) -> Similarity:
    """Find the similarity of a given handedness in closed form, with each point weighted by its mean variance."""
    weights = 1 / np.trace(source.covariances + target.covariances, axis1=1, axis2=2)
    weights /= weights.sum()
    centre, target_centre = weights @ source.points, weights @ target.points
    centred, target_centred = source.points - centre, target.points - target_centre
    left, _, right = np.linalg.svd(centred.T * weights @ target_centred)
    if (np.linalg.det(left @ right) < 0) != mirror:
        left[:, 2] *= -1
    scale = float(np.sqrt((weights @ target_centred**2).sum() / ((weights @ centred**2).sum() + 1e-30)))
    return Similarity(scale, left @ right, target_centre - scale * centre @ left @ right)


class Misfits(NamedTuple):
    """How far the target's points lie from the transformed source's.

    shifts: (n, 3) in metres.
    covariances: (n, 3, 3) of those shifts.
    """

    shifts: np.ndarray
    covariances: np.ndarray

    @property
    def chi_squared(self) -> np.ndarray:
        """The squared Mahalanobis length (n,) of each shift."""
        return np.einsum("ia,iab,ib->i", self.shifts, np.linalg.inv(self.covariances), self.shifts)


def misfits_of(similarity: Similarity, source: PointSet, target: PointSet) -> Misfits:
    """Compare two sets under a transform that is taken to be exact."""
    moved = similarity.of(source)
    return Misfits(target.points - moved.points, target.covariances + moved.covariances)


def fit_similarity(source: PointSet, target: PointSet, used: np.ndarray, *, mirror: bool) -> tuple[Similarity, Misfits]:
    """Fit the similarity to the rows that are `used` (n,), with their full covariances.

    Returns it, and the misfits of all rows. Those of the other rows include the transform's own error.
    """
    similarity = procrustes(source.only(used), target.only(used), mirror=mirror)
    centre = target.points[used].mean(0)
    for steps_left in reversed(range(_GAUSS_NEWTON_STEPS + 1)):
        shifts, covariances = misfits_of(similarity, source, target)
        jacobians = similarity_jacobians(similarity(source.points) - centre)
        weighted = jacobians[used].transpose(0, 2, 1) @ np.linalg.inv(covariances[used])
        # The unit prior only keeps the turn about a line of points finite.
        inverse = np.linalg.inv((weighted @ jacobians[used]).sum(0) + np.diag([0, 0, 0, 1, 1, 1, 1]))
        if steps_left:
            similarity = similarity.stepped(inverse @ np.einsum("iab,ib->a", weighted, shifts[used]), centre)
    own_error = jacobians @ inverse @ jacobians.transpose(0, 2, 1)
    return similarity, Misfits(shifts, covariances + own_error * ~used[:, None, None])
