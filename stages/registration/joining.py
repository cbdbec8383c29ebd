"""Joining calibrations that share microphones, by generalised Procrustes analysis with a scale for each."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core import radius
from ..fitting import sigmas, widen_covariances
from .moves import Moves, find_moves, significance_limit, student_cost
from .similarity import PointSet, Similarity, misfits_of, similarity_jacobians

# The fewest shared microphones that hold a set in place, but for its mirror image in their plane.
_FEWEST_SHARED = 3
_GAUSS_NEWTON_STEPS = 5


@dataclass(frozen=True)
class Join:
    """How one set was laid on those before it.

    index: of that set.
    shared, disagreeing: (n,) the microphones that it has in common with them, and those of these that do not fit.
    flip: (n, 3) the shift that its mirror image would bring, if the shared microphones allow that too.
    """

    index: int
    similarity: Similarity
    shared: np.ndarray
    disagreeing: np.ndarray
    flip: np.ndarray | None = None


@dataclass(frozen=True)
class Joined:
    """Sets of points in the frame of the first.

    merged: all microphones. Their errors reach over any open flip and any disagreement.
    joins: one for each set that could be joined, in that order. The first is that of the first set itself.
    similarities: the final transform of each of those sets.
    """

    merged: PointSet
    joins: list[Join]
    similarities: list[Similarity]


def join_point_sets(sets: Sequence[PointSet]) -> Joined:
    """Join sets whose rows are the same microphones. One that shares too few with the others is left out."""
    sets = [each.with_variance_floor() for each in sets]
    none = np.zeros(len(sets[0].points), bool)
    joins = [Join(0, Similarity(1.0, np.eye(3), np.zeros(3)), none, none)]
    merged, similarities = _adjust(sets, joins)
    while waiting := [k for k in range(len(sets)) if k not in [join.index for join in joins]]:
        candidates = [
            _join(k, sets[k], merged) for k in waiting if (sets[k].known & merged.known).sum() >= _FEWEST_SHARED
        ]
        if not candidates:
            break
        # A set whose flip is open goes last, since the others may bring the microphone that settles it.
        joins.append(max(candidates, key=lambda join: (join.flip is None, join.shared.sum())))
        merged, similarities = _adjust(sets, joins)

    covariances = merged.covariances
    for join, similarity in zip(joins, similarities):
        gaps = np.nan_to_num(similarity(sets[join.index].points) - merged.points)
        covariances = widen_covariances(covariances, gaps * join.disagreeing[:, None])
    # The microphones that later sets brought may hang on a flipped one, so they get its widest shift as an error.
    for place, join in enumerate(joins):
        if join.flip is not None:
            earlier = np.any([sets[other.index].known for other in joins[:place]], axis=0)
            later = ~earlier & ~sets[join.index].known
            covariances = widen_covariances(covariances, np.sqrt(0.5) * join.flip)
            covariances = covariances + later[:, None, None] * (join.flip**2).sum(1).max() / 6 * np.eye(3)
    return Joined(PointSet(merged.points, covariances, merged.scale_sigma, merged.handed), joins, similarities)


def _join(index: int, new: PointSet, merged: PointSet) -> Join:
    """Lay a set on the merged ones in both mirror images, and choose by the microphones that they share."""
    shared = new.known & merged.known
    own, theirs = new.only(shared), merged.only(shared)
    limit = significance_limit(int(shared.sum()))

    def cost(moves: Moves) -> float:
        return float(student_cost(misfits_of(moves.similarity, own, theirs).chi_squared))

    proper, mirrored = (find_moves(own, theirs, mirror=mirror) for mirror in (False, True))
    best, other = sorted((proper, mirrored), key=cost)
    is_settled = cost(other) - cost(best) > limit
    if not is_settled and new.handed and merged.handed:
        best, is_settled = proper, True
    flip = np.nan_to_num(other.similarity(new.points) - best.similarity(new.points)) * ~shared[:, None]
    # A flat set is its own mirror image, and the mirror image of flat merged ones changes only their handedness.
    flip_shows = np.linalg.norm(flip, axis=1) > 3 * np.nan_to_num(sigmas(new.covariances), nan=np.inf)
    is_open = not is_settled and flip_shows.any() and not _is_flat_within_errors(merged)
    disagreeing = shared.copy()
    disagreeing[shared] = best.moved if best.is_clear else True
    return Join(index, best.similarity, shared, disagreeing, flip if is_open else None)


def _is_flat_within_errors(points: PointSet) -> bool:
    known = points.only(points.known)
    centred = known.points - known.points.mean(0)
    normal = np.linalg.svd(centred)[2][2]
    return bool((np.abs(centred @ normal) < 3 * sigmas(known.covariances)).all())


def _adjust(sets: Sequence[PointSet], joins: Sequence[Join]) -> tuple[PointSet, list[Similarity]]:
    """Fit all positions and each set's similarity together. Return the merged set, and those similarities."""
    joined = [sets[join.index] for join in joins]
    # Where only some of the shared microphones disagree, the set that placed them first keeps them.
    used = np.array(
        [
            each.known & ~(join.disagreeing & (join.shared & ~join.disagreeing).any())
            for each, join in zip(joined, joins)
        ]
    )
    known = np.asarray(used.any(0))
    similarities = [join.similarity for join in joins]
    for _ in range(_GAUSS_NEWTON_STEPS):
        moved = [similarity.of(each).only(known) for similarity, each in zip(similarities, joined)]
        centre = np.nanmean(moved[0].points, axis=0)
        log_scales = np.log([similarity.scale for similarity in similarities])
        points, steps, covariance = _solve(moved, used[:, known], log_scales, centre)
        similarities = [similarity.stepped(step, centre) for similarity, step in zip(similarities, steps)]

    # Errors that all takes in one room share do not average out, so no microphone gets surer than its best take says.
    blocks = _without_similarity(points, covariance)
    best_sigmas = np.where(used[:, known], [sigmas(each.covariances) for each in moved], np.inf).min(0)
    blocks *= np.maximum(best_sigmas / sigmas(blocks), 1)[:, None, None] ** 2
    all_points, covariances = np.full((len(known), 3), np.nan), np.full((len(known), 3, 3), np.nan)
    all_points[known], covariances[known] = points, blocks
    scale_sigmas = np.array([each.scale_sigma for each in joined])
    scale_sigma = max(scale_sigmas.min(), np.sqrt(np.average(log_scales**2, weights=scale_sigmas**-2)))
    # Two sets that each know their handedness may still contradict each other.
    handed = joined[0].handed and not any(each.handed and s.mirrors for each, s in zip(joined, similarities))
    # A flat set does not say on which side of it the others lie.
    handed &= all(each.handed for each in joined) or not _is_flat_within_errors(joined[0])
    return PointSet(all_points, covariances, float(scale_sigma), handed), similarities


def _solve(
    moved: Sequence[PointSet], used: np.ndarray, log_scales: np.ndarray, centre: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Solve the linearised problem, in which the first set keeps its frame and each scale has its prior.

    moved: the sets, in the common frame as far as it is known.
    used: (sets, n) which of their points count.
    Returns the points (n, 3), each similarity's step (sets, 7), and the points' covariance (3n, 3n).
    """
    count = used.shape[1]
    size = 3 * count + 7 * len(moved)
    matrix, right_side = np.zeros((size, size)), np.zeros(size)
    for k, each in enumerate(moved):
        own = 3 * count + 7 * k + np.arange(7)
        for row in np.flatnonzero(used[k]):
            centred = each.points[row] - centre
            jacobian = np.hstack([np.eye(3), -similarity_jacobians(centred[None])[0]])
            # This is covariance intersection: the sets that have a microphone share one vote between them.
            weighted = jacobian.T @ np.linalg.inv(each.covariances[row]) / used[:, row].sum()
            columns = np.r_[3 * row + np.arange(3), own]
            matrix[np.ix_(columns, columns)] += weighted @ jacobian
            right_side[columns] += weighted @ centred
        matrix[own[3:6], own[3:6]] += 1  # only keeps the turn about a line of points finite
        matrix[own[6], own[6]] += each.scale_sigma**-2
        right_side[own[6]] -= log_scales[k] * each.scale_sigma**-2
    free = np.delete(np.arange(size), 3 * count + np.arange(6))
    inverse = np.linalg.inv(matrix[np.ix_(free, free)])
    solution = np.zeros(size)
    solution[free] = inverse @ right_side[free]
    points, steps = solution[: 3 * count].reshape(-1, 3) + centre, solution[3 * count :].reshape(-1, 7)
    return points, steps, inverse[: 3 * count, : 3 * count]


def _without_similarity(points: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """Project the frame and the scale out of a covariance (3n, 3n), and return each point's own block (n, 3, 3)."""
    count = len(points)
    modes = similarity_jacobians((points - points.mean(0)) / radius(points)).reshape(-1, 7)
    projection = np.eye(3 * count) - modes @ np.linalg.pinv(modes)
    return (projection @ covariance @ projection).reshape(count, 3, count, 3)[np.arange(count), :, np.arange(count)]
