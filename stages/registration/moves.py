"""Finding the microphones that moved between two calibrations, by robust registration and a leave-one-out test."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from ..core import radius
from .similarity import Misfits, PointSet, Similarity, fit_similarity, misfits_of, procrustes

# Three microphones fix the frame and the scale, and a fourth the mirror image.
FEWEST_TO_COMPARE = 4
# The chance that any microphone of an unchanged array is said to have moved.
_FALSE_ALARMS = 0.005
# An error bar is itself an estimate, so errors over their bars follow Student's t. It has these degrees of freedom.
_DEGREES_OF_FREEDOM = 8
# The median of chi-squared with three degrees of freedom.
_MEDIAN_CHI_SQUARED = 2.366
# Calibrations of one array differ by at most so many times their stated errors.
_MOST_SIGMAS = 3
# Positions that state no errors, such as a tape gives, are taken to be right within this share of the array's radius.
_UNSTATED_SHARE = 0.01
# The most triples of microphones from which the registration starts.
_MOST_STARTS = 150


@dataclass(frozen=True)
class Moves:
    """How two calibrations of the same microphones differ.

    similarity: lays the old one on the new one, by the microphones that stayed.
    shifts: (n, 3) from each old position to the new one, in metres.
    sigmas: (n,) the expected length of such a shift if nothing moved, in the shift's direction.
    moved: (n,) whether a shift is significant.
    others_agree: whether the other shifts are small enough to be errors of measurement.
    """

    similarity: Similarity
    shifts: np.ndarray
    sigmas: np.ndarray
    moved: np.ndarray
    others_agree: bool

    @property
    def is_clear(self) -> bool:
        """Whether enough stayed to tell them from those that moved."""
        stayed = np.count_nonzero(~self.moved)
        enough = not self.moved.any() or (stayed >= FEWEST_TO_COMPARE and stayed > len(self.moved) / 2)
        return bool(enough and self.others_agree)


def find_moves(old: PointSet, new: PointSet, *, mirror: bool | None = None) -> Moves:
    """Register two sets of at least three points on those that stayed, and test each one's shift.

    mirror: whether one is the mirror image of the other; None if that is to be found.
    """
    unstated = 0 if old.covariances.any() and new.covariances.any() else _UNSTATED_SHARE * radius(new.points)
    old, new = old.with_variance_floor(), new.with_variance_floor()
    count = len(old.points)
    limit = significance_limit(count)
    start, chi_squared = _robust_start(old, new, (False, True) if mirror is None else (mirror,))
    stayed = chi_squared <= max(limit * _excess_variance(chi_squared), np.sort(chi_squared)[2])
    for _ in range(count):
        misfits = _left_out_misfits(old, new, stayed, mirror=start.mirrors)
        excess = _excess_variance(misfits.chi_squared[stayed])
        ratios = misfits.chi_squared / (limit * excess)
        # One change at a time, since a moved microphone among those that stayed spoils the others' tests.
        if ratios[stayed].max() > 1 and stayed.sum() > 3:
            stayed[np.where(stayed, ratios, 0).argmax()] = False
        elif (ratios[~stayed] <= 1).any():
            stayed[np.where(stayed, np.inf, ratios).argmin()] = True
        else:
            break
    similarity, (shifts, _) = fit_similarity(old, new, stayed, mirror=start.mirrors)
    directions = shifts / (np.linalg.norm(shifts, axis=1, keepdims=True) + 1e-30)
    variances = excess * np.einsum("ia,iab,ib->i", directions, misfits.covariances, directions)
    others = Misfits(misfits.shifts[stayed], misfits.covariances[stayed] + unstated**2 * np.eye(3))
    others_agree = _excess_variance(others.chi_squared) <= _MOST_SIGMAS**2
    return Moves(similarity, shifts, np.sqrt(variances), ratios > 1, others_agree)


def scales_contradict(ratio: float, old: PointSet, new: PointSet) -> bool:
    """Tell whether the ratio of two sets' lengths is farther from 1 than the errors of their scales allow."""
    return abs(math.log(ratio)) > _MOST_SIGMAS * math.hypot(old.scale_sigma, new.scale_sigma)


def significance_limit(count: int) -> float:
    """Find the chi-squared that none of `count` shifts is likely to exceed by chance (Bonferroni's bound)."""
    from scipy.special import fdtri  # slow to import

    return 3 * float(fdtri(3, _DEGREES_OF_FREEDOM, 1 - _FALSE_ALARMS / count))


def student_cost(chi_squared: np.ndarray) -> np.ndarray:
    """Sum misfits (..., n) as minus twice their log-likelihood under Student's t. Small ones cost about chi-squared."""
    return (_DEGREES_OF_FREEDOM + 3) * np.log1p(chi_squared / _DEGREES_OF_FREEDOM).sum(-1)


def _excess_variance(chi_squared: np.ndarray) -> float:
    """Estimate by what factor the typical microphone exceeds its stated variance. It is never taken to be below 1."""
    if len(chi_squared) <= FEWEST_TO_COMPARE:
        return 1.0  # among so few, one that moved spoils them all
    return max(float(np.median(chi_squared)) / _MEDIAN_CHI_SQUARED, 1.0)


def _robust_start(old: PointSet, new: PointSet, mirrors: tuple[bool, ...]) -> tuple[Similarity, np.ndarray]:
    """Fit all points and many triples, and choose by Student's likelihood. Return that fit, and each chi-squared."""
    count = len(old.points)
    if math.comb(count, 3) <= _MOST_STARTS:
        triples = np.array(list(itertools.combinations(range(count), 3)))
    else:
        triples = np.random.default_rng(0).random((_MOST_STARTS, count)).argsort(1)[:, :3]
    subsets = [np.arange(count), *triples]
    fits = [procrustes(old.only(rows), new.only(rows), mirror=mirror) for rows in subsets for mirror in mirrors]
    chi_squared = np.array([misfits_of(fit, old, new).chi_squared for fit in fits])
    best = int(student_cost(chi_squared).argmin())
    return fits[best], chi_squared[best]


def _left_out_misfits(old: PointSet, new: PointSet, stayed: np.ndarray, *, mirror: bool) -> Misfits:
    """Measure each point's misfit under the similarity of the other points that stayed, if three of those remain."""
    _, (shifts, covariances) = fit_similarity(old, new, stayed, mirror=mirror)
    for row in np.flatnonzero(stayed) if stayed.sum() > 3 else ():
        _, without = fit_similarity(old, new, stayed & (np.arange(len(stayed)) != row), mirror=mirror)
        shifts[row], covariances[row] = without.shifts[row], without.covariances[row]
    return Misfits(shifts, covariances)
