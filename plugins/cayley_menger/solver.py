"""Martyushev's minimal solver: four senders and six receivers from their 24 distances."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ...stages import InputError
from .constraints import COLUMNS, ROWS, SYMMETRIC, gram_from_t, receiver_rows, t_from_gram
from .coplanar import coplanar_starts
from .polish import positions
from .template import candidate_roots, eigenvectors, roots_from

ROOT_COUNT = 38
# An eigenvector that misses being a root's monomials by less than this is one.
_CLEAN = 1e-3
# With fewer clean roots than each of these, the problem is solved once more, in another basis and order of senders.
_RETRIES = (([3, 2, 1, 0], 30), ([1, 3, 0, 2], 20), ([2, 0, 3, 1], 20))
# Thinnest over widest spread of the differences of squared distances, below which senders are all but coplanar.
_FLAT = 0.003
# Relative to the RMS distance: polished roots closer than this are one root.
_SAME_ROOT = 1e-5
_PAIRS = np.triu_indices(10, 1)


@dataclass(frozen=True)
class Solution:
    """Positions in the paper's gauge: s1 at the origin, s2 on +x, s3 in the xy-plane at y > 0, s4 at z > 0."""

    senders: np.ndarray  # (4, 3)
    receivers: np.ndarray  # (6, 3)


def solve_4s6r(
    distances: ArrayLike, *, method: Literal["polished", "fast", "paper"] = "polished", tolerance: float = 1e-10
) -> list[Solution]:
    """All real geometries with these (4, 6) sender-to-receiver distances, in their unit, best fit first.

    "polished" and "fast" refine the roots and keep those whose misfit is at most `tolerance` times the RMS distance.
    Raise it for noisy distances, whose true root may have turned complex. "fast" suits RANSAC, and misses more.
    "paper" is the method as published, which checks no fit and so returns some false solutions.
    """
    measured = _checked(distances)
    if method not in ("polished", "fast", "paper"):
        raise InputError(f"unknown method {method!r}: use 'polished', 'fast' or 'paper'")
    if not measured.any():
        return []
    with np.errstate(all="ignore"):
        if method == "paper":
            points = _as_published(measured)
        else:
            scale = measured.max() * np.sqrt(np.mean((measured / measured.max()) ** 2))
            points = scale * _polished(measured / scale, method == "polished", tolerance)
    points = points * np.where(points[:, [1, 2, 3], [0, 1, 2]] < 0, -1, 1)[:, None, :]
    return [Solution(solution[:4], solution[4:]) for solution in points]


def _checked(distances: ArrayLike) -> np.ndarray:
    try:
        measured = np.array(distances, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError("distances must be numbers in an array of shape (4, 6)") from error
    if measured.shape != (4, 6):
        raise InputError(f"distances must have shape (4, 6), senders by receivers, not {measured.shape}")
    if not np.isfinite(measured).all():
        raise InputError("distances must be finite: the minimal problem allows no NaN or infinite value")
    if (measured < 0).any():
        raise InputError(f"distances must not be negative, but one is {measured.min():g}")
    return measured


def _null_space(rows: np.ndarray) -> np.ndarray:
    return np.linalg.svd(rows)[2][6:].T


def plain_basis(distances: np.ndarray) -> np.ndarray:
    """An orthonormal basis (11, 5) of the vectors t that the six receivers allow."""
    squared = distances**2
    return _null_space(receiver_rows((squared[1:] - squared[0]).T, squared[0]))


def whitened_basis(distances: np.ndarray) -> tuple[np.ndarray, float]:
    """A basis (11, 5) of the same space, better conditioned for nearly coplanar senders; and how thick they are.

    t is a quadric in the differences of squared distances. Flat senders flatten those differences, and the roots
    crowd together. Taking the orthonormal basis where the differences are whitened spreads the roots out again.
    """
    squared = distances**2
    differences = (squared[1:] - squared[0]).T
    centre = differences.mean(0)
    white, spreads, axes = np.linalg.svd(differences - centre, full_matrices=False)
    spreads = np.maximum(spreads, 1e-7)
    basis = _null_space(receiver_rows(white, squared[0] - squared[0].mean()))
    to_white = axes / spreads[:, None]
    quadratic = to_white.T @ basis.T[:, SYMMETRIC] @ to_white
    linear = basis[6:9].T @ to_white
    pull = quadratic @ centre
    constant = basis[10] - 4 * squared[0].mean() * basis[9] + (pull - 2 * linear) @ centre
    restored = np.vstack([quadratic[:, ROWS, COLUMNS].T, (linear - pull).T, basis[9], constant])
    # Fully whitened, the template's coefficients are lopsided instead. Halfway between is best by far.
    left, sizes, right = np.linalg.svd(restored * spreads.prod() ** 2, full_matrices=False)
    return left * np.sqrt(sizes[0] * sizes) @ right, spreads[2] / spreads[0]


def validated_roots(candidates: np.ndarray) -> np.ndarray:
    """The 38 of the candidates (63, 11) that come closest to being the T of their own senders."""
    errors = np.linalg.norm(candidates - t_from_gram(gram_from_t(candidates)), axis=1)
    return candidates[np.argsort(errors / np.linalg.norm(candidates, axis=1))[:ROOT_COUNT]]


def _as_published(distances: np.ndarray) -> np.ndarray:
    squared = distances**2
    if not np.isfinite(squared**2).all():
        return np.empty((0, 10, 3))
    roots = validated_roots(candidate_roots(plain_basis(distances)))
    found = []
    for gram in gram_from_t(roots[(roots.imag == 0).all(1)].real):
        try:
            senders = np.linalg.cholesky(gram)
            receivers = np.linalg.solve(senders, (np.diag(gram)[:, None] + squared[0] - squared[1:]) / 2).T
        except np.linalg.LinAlgError:
            continue
        found.append(np.vstack([np.zeros(3), senders, receivers]))
    points = np.array(found).reshape(-1, 10, 3)
    return points[np.isfinite(points).all((1, 2))]


def _starts(distances: np.ndarray, basis: np.ndarray) -> tuple[np.ndarray, int]:
    """Real Gram matrices (n, 3, 3) worth polishing, and how many of the 38 roots came out clean."""
    vectors = eigenvectors(basis, qz=False)
    plain, by_y = vectors[:6], vectors[6:]
    # At a root the second half is y times the first. The 25 spurious eigenvectors have no such form.
    sizes = (plain * plain.conj()).real.sum(0), (by_y * by_y.conj()).real.sum(0)
    clean = 1 - np.abs((plain * by_y.conj()).sum(0)) ** 2 / (sizes[0] * sizes[1]) < _CLEAN**2
    values = np.where(sizes[0] > sizes[1], plain, by_y)
    grams = gram_from_t(roots_from(values[:, clean] if clean.sum() == ROOT_COUNT else values, basis))
    # Rounding can turn two close real roots into a conjugate pair; real plus imaginary part starts on either side.
    starts = grams.real + grams.imag
    # No two senders can be further apart than their way through a receiver; the factor allows for poor roots.
    longest, lengths = (distances[0] + distances[1:]).min(1), np.einsum("nii->ni", starts)
    return starts[((lengths > -(longest**2) * (clean.sum() < ROOT_COUNT)) & (lengths < 3 * longest**2)).all(1)], int(
        clean.sum()
    )


def _polished(distances: np.ndarray, thorough: bool, tolerance: float) -> np.ndarray:
    basis, thickness = whitened_basis(distances)
    starts, clean = _starts(distances, basis)
    steps = 40 if thorough and clean < ROOT_COUNT else 15
    for order, enough in _RETRIES if thorough else ():
        if clean < enough:
            again, more = _starts(distances[order], whitened_basis(distances[order])[0])
            placed = np.eye(4)[np.argsort(order), 1:]
            edges = placed[1:] - placed[0]
            starts, clean = np.concatenate([starts, edges @ again @ edges.T]), max(clean, more)
    if thorough and (clean < _RETRIES[0][1] or thickness < _FLAT):
        starts, steps = np.concatenate([starts, coplanar_starts(distances)]), 150
    points, misfits = positions(starts, distances, steps)
    ranked = np.argsort(misfits)
    points = points[ranked[misfits[ranked] <= tolerance]]
    gaps = np.sqrt(((points[:, _PAIRS[0]] - points[:, _PAIRS[1]]) ** 2).sum(2))
    same = np.abs(gaps[:, None] - gaps).max(2) < max(_SAME_ROOT, tolerance)
    return points[~np.tril(same, -1).any(1)]
