"""The information matrix of a fit's nodes, split into parts of the data for the jackknife."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..core import cauchy_weights
from .elimination import eliminate_events
from .fit import Fit
from .model import Model
from .node_priors import rigid_motions
from .priors import event_terms

# The number of parts into which the jackknife splits the recording by time.
_TIME_PARTS = 10
# The rows of `rigid_motions` that change no arrival from a plane of sources: shifts along it, and rotation about z.
_IN_PLANE = [0, 1, 5]


class Split(NamedTuple):
    """The normal equations of each part of the data: matrices (parts, n, n) and gradients (parts, n)."""

    matrices: np.ndarray
    gradients: np.ndarray


@dataclass(frozen=True)
class Information:
    """A fit's normal equations with the events eliminated, over n = microphones * size parameters.

    size: the parameters of each microphone. A delay is among them, whether or not the model frees it.
    splits: the arrivals' equations, split by time and split by region.
    prior, prior_gradient: the node priors' equations.
    basis: (n, free) the model's free parameters, without rigid motions.
    """

    fit: Fit
    size: int
    splits: list[Split]
    prior: np.ndarray
    prior_gradient: np.ndarray
    basis: np.ndarray

    @classmethod
    def of(cls, fit: Fit) -> Information:
        """Build the normal equations at a fit."""
        count = len(fit.nodes)
        used = np.flatnonzero(fit.inliers.any(1))
        with_delays = replace(fit.trusted, delays=np.eye(count))
        edges = [0, *(part[0] for part in np.array_split(used, _TIME_PARTS)[1:] if len(part)), len(fit.events)]
        periods = [np.arange(a, b) for a, b in pairwise(edges)]
        regions = [np.flatnonzero(fit.regions == k) for k in np.unique(fit.regions[used])] or periods
        residuals, jacobian = with_delays.node_prior(fit.nodes, fit.scale)
        basis = np.zeros((count, with_delays.node_size, fit.model.basis.shape[1]))
        basis[:, : fit.model.node_size] = fit.model.basis.reshape(count, fit.model.node_size, -1)
        splits = [_split_equations(fit, with_delays, parts) for parts in (periods, regions)]
        motions = rigid_motions(fit.microphones[: count - fit.model.images])
        free = _without_motions(motions[_IN_PLANE] if fit.model.arrivals.flat else motions, basis)
        return cls(fit, with_delays.node_size, splits, jacobian.T @ jacobian, jacobian.T @ residuals, free)

    @cached_property
    def matrix(self) -> np.ndarray:
        """The normal matrix (n, n) of the arrivals alone."""
        return self.splits[0].matrices.sum(0)

    @cached_property
    def inverse(self) -> np.ndarray:
        """The inverse (n, n) of the normal matrix of arrivals and priors together, within the basis."""
        return self.basis @ np.linalg.inv(self._total_matrix(self.basis)) @ self.basis.T

    def _total_matrix(self, basis: np.ndarray) -> np.ndarray:
        """Return the normal matrix of arrivals and priors in this basis, with a ridge that keeps it invertible."""
        total = basis.T @ (self.matrix + self.prior) @ basis
        ridge = 1e-10 * (np.trace(basis.T @ self.matrix @ basis) / max(len(total), 1) + 1e-6)
        return total + ridge * np.eye(len(total))

    @cached_property
    def _softness(self) -> float:
        """How many times stiffer the reweighted normal matrix is than the robust cost really is."""
        weights = cauchy_weights(self.fit.residuals[self.fit.inliers], self.fit.scale)
        return float(weights.sum() / max((weights * (2 * weights - 1)).sum(), 0.25 * weights.sum(), 1e-9))

    def jackknives(self, basis: np.ndarray) -> list[np.ndarray]:
        """Compute, for each split, how the parameters (parts, n) shift when each part is left out.

        The shifts are scaled so that their outer products sum to the jackknife covariance.
        """
        total = self._total_matrix(basis)
        shifts = []
        for matrices, gradients in self.splits:
            step = basis @ np.linalg.solve(total, basis.T @ (gradients.sum(0) + self.prior_gradient))
            remaining = gradients - matrices @ step
            moves = (
                np.linalg.solve(total - basis.T @ matrices @ basis, (remaining @ basis)[..., None])[..., 0] @ basis.T
            )
            shifts.append((moves - moves.mean(0)) * self._softness * np.sqrt(1 - 1 / len(moves)))
        return shifts

    @cached_property
    def sharing(self) -> float:
        """How many times larger errors are than if arrivals were independent."""
        variances = []
        for _, gradients in self.splits:
            centred = gradients - gradients.mean(0)
            variances.append(
                np.einsum("pa,ab,pb->", centred, self.inverse, centred) * len(centred) / max(len(centred) - 1, 1)
            )
        expected = np.sum(self.inverse * (self.matrix @ self.inverse @ self.matrix)) * self.fit.noise**2
        return max(self._softness * float(np.sqrt(max(variances) / (expected + 1e-300))), 1.0)

    @cached_property
    def delays(self) -> Delays:
        """What the residuals say about a further delay on each channel."""
        units = np.eye(len(self.matrix))[:, 3 :: self.size]
        units = units - units.mean(1, keepdims=True)  # a delay that all share is an offset, or a check of its own
        effects = -self.inverse @ self.matrix @ units
        # A unit delay on each channel, with the model's own parameters following it.
        followed = units + effects
        matrix = followed.T @ self.matrix @ followed
        gradient = self.splits[0].gradients.sum(0) + self.prior_gradient
        step = np.linalg.pinv(matrix, 1e-7, hermitian=True) @ followed.T @ gradient
        part_scores = []
        for split in self.splits:
            scores = (split.gradients - split.matrices @ followed @ step) @ followed
            part_scores.append((scores - scores.mean(0)) * np.sqrt(len(scores) / max(len(scores) - 1, 1)))
        positions = effects.reshape(len(step), self.size, -1)[:, :3]
        return Delays(matrix, followed.T @ gradient, part_scores, positions, self.fit.noise, self._softness)


@dataclass(frozen=True)
class Delays:
    """What a fit says about channel delays beyond those that it has: matrix @ delays = gradient.

    part_scores: for each split (parts, microphones), how the parts disagree about the gradient.
    effects: (microphones, 3, microphones) how far each position moves if a channel has a unit delay.
    noise: the fit's, in metres.
    softness: how many times stiffer the matrix is than the robust cost really is.
    """

    matrix: np.ndarray
    gradient: np.ndarray
    part_scores: list[np.ndarray]
    effects: np.ndarray
    noise: float
    softness: float

    def variances(self, patterns: np.ndarray) -> np.ndarray:
        """Estimate the gradient's variance (k,) along each pattern (microphones, k), allowing for shared errors."""
        textbook = self.noise**2 * np.einsum("ak,ab,bk->k", patterns, self.matrix, patterns)
        empirical = [self.softness**2 * ((scores @ patterns) ** 2).sum(0) for scores in self.part_scores]
        return np.max([textbook, *empirical], axis=0)

    @cached_property
    def spread(self) -> float:
        """The least standard deviation, in metres, that random delays of single channels need to explain the data."""
        eigenvalues, modes = np.linalg.eigh(self.matrix)
        observable = eigenvalues > 1e-6 * eigenvalues.max()
        spreads = self.noise * np.geomspace(0.03, 10, 30)
        variances = self.variances(modes[:, observable]) + (spreads[:, None] * eigenvalues[observable]) ** 2 + 1e-300
        misfits = ((self.gradient @ modes[:, observable]) ** 2 / variances + np.log(variances)).sum(1)
        return float(spreads[np.argmax(misfits < misfits.min() + 1)])


def _split_equations(fit: Fit, model: Model, parts: list[np.ndarray]) -> Split:
    """Build the reduced normal equations of each part, which is given as the rows of its events."""
    matrices, gradients = [], []
    for rows in parts:
        part, events = model.on(rows), fit.events[rows]
        prior = event_terms(part.event_priors, fit.nodes, events, fit.scale, part.arrivals.event_size)
        system = eliminate_events(part.linearise(fit.nodes, events), fit.scale, 1e-9, prior)
        matrices.append(system.matrix)
        gradients.append(system.gradient)
    return Split(np.array(matrices), np.array(gradients))


def _without_motions(motions: np.ndarray, basis: np.ndarray) -> np.ndarray:
    """Fix the gauge: return the directions (n, free) in a basis (nodes, size, k) that hold no rigid motion.

    motions: (r, microphones, 3) the rigid motions.
    """
    _, sizes, directions = np.linalg.svd(np.einsum("rma,mak->rk", motions, basis[: motions.shape[1], :3]))
    return basis.reshape(-1, basis.shape[2]) @ directions[np.count_nonzero(sizes > 1e-9 * sizes[0]) :].T
