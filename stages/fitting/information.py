"""What the arrivals say about the nodes, one part of the data at a time, with the events eliminated."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from ..core import cauchy_weights
from .elimination import eliminated
from .fit import Fit
from .model import Model
from .node_priors import rigid_motions
from .priors import event_terms

_STRETCHES = 10
# Of `rigid_motions`, those that a plane of sources does not hear: the shifts along it, and the turn about z.
_IN_PLANE = [0, 1, 5]


@dataclass(frozen=True)
class Information:
    """A fit's normal equations over (microphones * size) parameters, every channel's delay among them.

    splits: matrices (parts, n, n) and gradients (parts, n), for the data split by time and split by region.
    prior: the node priors' matrix. basis: (n, free) the model's own parameters, without shifts and turns.
    """

    fit: Fit
    size: int
    splits: list[tuple[np.ndarray, np.ndarray]]
    prior: np.ndarray
    prior_gradient: np.ndarray
    basis: np.ndarray

    @classmethod
    def of(cls, fit: Fit) -> Information:
        count, used = len(fit.nodes), np.flatnonzero(fit.inliers.any(1))
        loose = replace(fit.trusted, delays=np.eye(count))
        edges = [0, *(part[0] for part in np.array_split(used, _STRETCHES)[1:] if len(part)), len(fit.events)]
        stretches = [np.arange(a, b) for a, b in pairwise(edges)]
        regions = [np.flatnonzero(fit.regions == k) for k in np.unique(fit.regions[used])] or stretches
        residuals, jacobian = loose.node_prior(fit.nodes, fit.scale)
        basis = np.zeros((count, loose.node_size, fit.model.basis.shape[1]))
        basis[:, : fit.model.node_size] = fit.model.basis.reshape(count, fit.model.node_size, -1)
        splits = [_systems(fit, loose, parts) for parts in (stretches, regions)]
        motions = rigid_motions(fit.microphones[: count - fit.model.images])
        free = _without(motions[_IN_PLANE] if fit.model.arrivals.flat else motions, basis)
        return cls(fit, loose.node_size, splits, jacobian.T @ jacobian, jacobian.T @ residuals, free)

    @cached_property
    def matrix(self) -> np.ndarray:
        """Of the arrivals alone."""
        return self.splits[0][0].sum(0)

    @cached_property
    def inverse(self) -> np.ndarray:
        """(n, n) of arrivals and priors together, within the basis."""
        return self.basis @ np.linalg.inv(self._total(self.basis)) @ self.basis.T

    def _total(self, basis: np.ndarray) -> np.ndarray:
        total = basis.T @ (self.matrix + self.prior) @ basis
        return total + 1e-10 * (np.trace(basis.T @ self.matrix @ basis) / max(len(total), 1) + 1e-6) * np.eye(
            len(total)
        )

    @cached_property
    def _softness(self) -> float:
        """The reweighted normal matrix is this much stiffer than the robust cost really is."""
        weights = cauchy_weights(self.fit.residuals[self.fit.inliers], self.fit.scale)
        return float(weights.sum() / max((weights * (2 * weights - 1)).sum(), 0.25 * weights.sum(), 1e-9))

    def jackknives(self, basis: np.ndarray) -> list[np.ndarray]:
        """For each split, how the parameters move (parts, n) without each part. Their squares sum to a covariance."""
        total, shifts = self._total(basis), []
        for matrices, gradients in self.splits:
            step = basis @ np.linalg.solve(total, basis.T @ (gradients.sum(0) + self.prior_gradient))
            left = gradients - matrices @ step
            moves = np.linalg.solve(total - basis.T @ matrices @ basis, (left @ basis)[..., None])[..., 0] @ basis.T
            shifts.append((moves - moves.mean(0)) * self._softness * np.sqrt(1 - 1 / len(moves)))
        return shifts

    @cached_property
    def sharing(self) -> float:
        """How many times larger errors are than if arrivals were independent."""
        sizes = []
        for _, gradients in self.splits:
            centred = gradients - gradients.mean(0)
            sizes.append(
                np.einsum("pa,ab,pb->", centred, self.inverse, centred) * len(centred) / max(len(centred) - 1, 1)
            )
        expected = np.sum(self.inverse * (self.matrix @ self.inverse @ self.matrix)) * self.fit.noise**2
        return max(self._softness * float(np.sqrt(max(sizes) / (expected + 1e-300))), 1.0)

    @cached_property
    def delays(self) -> Delays:
        units = np.eye(len(self.matrix))[:, 3 :: self.size]
        units = units - units.mean(1, keepdims=True)  # a delay that all share is an offset, or a check of its own
        effects = -self.inverse @ self.matrix @ units
        # A unit delay on each channel, with the model's own parameters following it.
        followed = units + effects
        matrix, gradient = followed.T @ self.matrix @ followed, self.splits[0][1].sum(0) + self.prior_gradient
        step = np.linalg.pinv(matrix, 1e-7, hermitian=True) @ followed.T @ gradient
        part_scores = [
            (part_gradients - matrices @ followed @ step) @ followed for matrices, part_gradients in self.splits
        ]
        part_scores = [
            (scores - scores.mean(0)) * np.sqrt(len(scores) / max(len(scores) - 1, 1)) for scores in part_scores
        ]
        positions = effects.reshape(len(step), self.size, -1)[:, :3]
        return Delays(matrix, followed.T @ gradient, part_scores, positions, self.fit.noise, self._softness)


@dataclass(frozen=True)
class Delays:
    """What a fit says about channel delays beyond those that it has: matrix @ delays = gradient.

    part_scores: for each split (parts, microphones), how the parts disagree about the gradient.
    effects: (microphones, 3, microphones) how far each position moves if a channel has a unit delay.
    """

    matrix: np.ndarray
    gradient: np.ndarray
    part_scores: list[np.ndarray]
    effects: np.ndarray
    noise: float
    softness: float

    def variances(self, patterns: np.ndarray) -> np.ndarray:
        """(k,) of the gradient along each of the patterns (microphones, k)."""
        textbook = self.noise**2 * np.einsum("ak,ab,bk->k", patterns, self.matrix, patterns)
        return np.max(
            [textbook, *(self.softness**2 * ((scores @ patterns) ** 2).sum(0) for scores in self.part_scores)], axis=0
        )

    @cached_property
    def spread(self) -> float:
        """The least standard deviation, in metres, that random delays of single channels need to explain the data."""
        sizes, modes = np.linalg.eigh(self.matrix)
        telling = sizes > 1e-6 * sizes.max()
        spreads = self.noise * np.geomspace(0.03, 10, 30)
        variances = self.variances(modes[:, telling]) + (spreads[:, None] * sizes[telling]) ** 2 + 1e-300
        misfits = ((self.gradient @ modes[:, telling]) ** 2 / variances + np.log(variances)).sum(1)
        return float(spreads[np.argmax(misfits < misfits.min() + 1)])


def _systems(fit: Fit, model: Model, parts: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    matrices, gradients = [], []
    for rows in parts:
        part, events = model.on(rows), fit.events[rows]
        prior = event_terms(part.event_priors, fit.nodes, events, fit.scale, part.arrivals.event_size)
        system = eliminated(part.linearise(fit.nodes, events), fit.scale, 1e-9, prior)
        matrices.append(system.matrix)
        gradients.append(system.gradient)
    return np.array(matrices), np.array(gradients)


def _without(motions: np.ndarray, basis: np.ndarray) -> np.ndarray:
    """Combinations (n, free) of the parameters (nodes, size, k) that hold none of these motions (r, microphones, 3)."""
    _, sizes, directions = np.linalg.svd(np.einsum("rma,mak->rk", motions, basis[: motions.shape[1], :3]))
    return basis.reshape(-1, basis.shape[2]) @ directions[np.count_nonzero(sizes > 1e-9 * sizes[0]) :].T
