"""Martyushev's minimal solver: four senders and six receivers from their 24 distances."""

import math
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ...stages import InputError, Solution
from ..solutions import SAME_ROOT, checked_distances, distinct_fits, wrong_shape
from .actions import Actions
from .constraints import gram_from_t
from .coplanar import coplanar_starts
from .null_space import whitened_basis
from .polish import positions
from .template import ROOT_COUNT, roots_from

# An eigenvector that misses being a root's monomials by less than this is one.
_CLEAN_ERROR = 1e-3
# With fewer clean roots than this, the eigenproblem is solved at its full size, and then coplanar senders are tried.
_ENOUGH_CLEAN = 30
# Other orders of the senders, each of which is tried while there are fewer clean roots than its number.
_RETRIES = (([3, 2, 1, 0], 30), ([1, 3, 0, 2], 20), ([2, 0, 3, 1], 20))
# Thinnest over widest spread of the differences of squared distances, below which senders are all but coplanar.
_FLAT_THICKNESS = 0.004
# A clean root with a larger imaginary part is no real one, unless noise is allowed for.
_SLACK = 0.1


def solve_4s6r(
    distances: ArrayLike, *, method: Literal["polished", "fast", "paper"] = "polished", tolerance: float = 1e-10
) -> list[Solution]:
    """Find all real geometries with these (4, 6) sender-to-receiver distances, in their unit, best fit first.

    The frame is the paper's: s1 at the origin, s2 on +x, s3 in the xy-plane at y > 0, and s4 at z > 0.
    "polished" and "fast" refine the roots and keep those whose misfit is at most `tolerance` times the RMS distance.
    Raise it for noisy distances, whose true root may have turned complex. "fast" suits RANSAC, and misses more.
    "paper" is the method as published, which checks no fit and so returns some false solutions.
    """
    measured = checked_distances(distances, "(4, 6)")
    if measured.shape != (4, 6):
        raise wrong_shape(measured, "(4, 6)")
    if method not in ("polished", "fast", "paper"):
        raise InputError(f"unknown method {method!r}: use 'polished', 'fast' or 'paper'")
    if not measured.any():
        return []
    with np.errstate(all="ignore"):
        if method == "paper":
            from .published import as_published

            points = as_published(measured)
        else:
            scale = math.hypot(*measured.ravel().tolist()) / math.sqrt(measured.size)
            points = scale * _solve_and_polish(measured / scale, method == "polished", tolerance)
    points = points * np.copysign(1, points[:, 1:4].diagonal(0, 1, 2))[:, None]
    return [Solution(solution[:4], solution[4:]) for solution in points]


def _starts(distances: np.ndarray, basis: np.ndarray, vectors: np.ndarray, slack: float) -> tuple[np.ndarray, int]:
    """Turn the eigenvectors' readings (12, n) into real Gram matrices (k, 3, 3) that are worth polishing.

    slack: the largest imaginary part of a clean root that may still be a real one.
    Returns those, and how many of the 38 roots came out clean.
    """
    plain, by_y = vectors[:6].T, vectors[6:].T
    # At a root the second half is y times the first. Spurious eigenvectors have no such form.
    size, size_by_y = np.vecdot(plain, plain).real, np.vecdot(by_y, by_y).real
    clean = np.abs(np.vecdot(plain, by_y)) ** 2 > (1 - _CLEAN_ERROR**2) * size * size_by_y
    count = int(np.count_nonzero(clean))
    grams = gram_from_t(roots_from(np.where(size > size_by_y, plain.T, by_y.T), basis))
    # Rounding can turn two close real roots into a conjugate pair; real plus imaginary part starts on either side.
    starts = grams.real + grams.imag
    # No two senders can be further apart than their way through a receiver; the factor allows for poor roots.
    lengths = starts.diagonal(0, 1, 2) / (distances[0] + distances[1:]).min(1) ** 2
    shortest = -1.0 if count < ROOT_COUNT else 0.0
    possible = ((lengths > shortest) & (lengths < 3)).all(1)
    return starts[possible & (~clean | (np.abs(grams.imag).max((1, 2)) < slack))], count


def _solve_and_polish(distances: np.ndarray, thorough: bool, tolerance: float) -> np.ndarray:
    """Solve distances (4, 6) with an RMS of 1 by the action matrices, and polish the roots into points (n, 10, 3).

    thorough: whether to try other orders of the senders, and coplanar starts, when few roots come out clean.
    """
    basis, thickness = whitened_basis(distances)
    actions = Actions.of(basis)
    flat = thickness < _FLAT_THICKNESS
    slack = np.inf if flat else _SLACK + 30 * tolerance**0.5
    starts, clean = _starts(distances, basis, actions.all_vectors() if flat else actions.fewer_vectors(), slack)
    if clean < _ENOUGH_CLEAN and not flat:
        starts, clean = _starts(distances, basis, actions.all_vectors(), slack)
    steps = 30 if thorough and clean < ROOT_COUNT else 15
    for order, enough in _RETRIES:
        if thorough and clean < enough:
            basis, _ = whitened_basis(distances[order])
            more_starts, more_clean = _starts(distances[order], basis, Actions.of(basis).all_vectors(), slack)
            # Express these Gram matrices in the senders' original order.
            placed = np.eye(4)[np.argsort(order), 1:]
            edges = placed[1:] - placed[0]
            starts = np.concatenate([starts, edges @ more_starts @ edges.T])
            clean = max(clean, more_clean)
    if thorough and (clean < _ENOUGH_CLEAN or flat):
        _, fewest_clean = _RETRIES[-1]
        starts = np.concatenate([starts, coplanar_starts(distances, many=clean < fewest_clean)])
        steps = 150
    points, misfits = positions(starts, distances, steps)
    return distinct_fits(points, misfits, tolerance, max(SAME_ROOT, tolerance))
