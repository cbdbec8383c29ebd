"""What may be known of the microphones: a layout, a rigid device, tape distances, small delays."""

from dataclasses import dataclass

import numpy as np

from ..core import best_motion, principal_frame, radius

# Relative to its size, the error of a shape that counts as exact.
_EXACT = 1e-3
_PINNED = 30.0
_TURNS = np.cross(np.eye(3)[:, None], np.eye(3))


def rigid_motions(points: np.ndarray) -> np.ndarray:
    """(6, n, 3): how the points move under each shift, and under each turn about their centre."""
    motions = np.empty((6, len(points), 3))
    motions[:3], motions[3:] = np.eye(3)[:, None], (points - points.mean(0)) @ _TURNS
    return motions


def _saved(sigmas: np.ndarray, extent: float, finest: float) -> float:
    """Nats for each parameter that is known to within these sigmas."""
    return float(np.mean(np.log(extent / np.clip(sigmas, finest, extent))))


def _on_nodes(jacobian: np.ndarray, members: np.ndarray, nodes: np.ndarray) -> np.ndarray:
    """A Jacobian (n, members * 3) by some microphones' positions, as one (n, *nodes.shape)."""
    spread = np.zeros((len(jacobian), *nodes.shape))
    spread[:, members, :3] = jacobian.reshape(len(jacobian), len(members), 3)
    return spread


@dataclass(frozen=True)
class ShapePrior:
    """Microphones `members` (n,) lie at `points` (n, 3) after some rigid motion, each coordinate within `sigmas` (n,).

    stretch: the relative error of their common scale, which the speed of sound brings. exact: a rigid device.
    pinned: (k, 3, 3) stretches along which it is as drawn, since what the sound seems to say of them is only noise.
    heights: whether it says anything across its own plane, which a map may not.
    """

    members: np.ndarray
    points: np.ndarray
    sigmas: np.ndarray
    stretch: float = 0.0
    exact: bool = False
    pinned: np.ndarray | None = None
    heights: bool = True

    @classmethod
    def rigid(cls, members: np.ndarray, points: np.ndarray) -> "ShapePrior":
        return cls(members, points, np.full(len(members), _EXACT * radius(points) + 1e-9), exact=True)

    @property
    def fixes(self) -> int:
        return max(3 * len(self.members) - 6, 1) if self.exact else 0

    def savings(self, extent: float, finest: float) -> float:
        known = 3 * len(self.members) - 6 if self.heights else 2 * len(self.members) - 3
        return 0.0 if self.exact else known * _saved(self.sigmas, extent, finest)

    def laid_on(self, nodes: np.ndarray) -> np.ndarray:
        """Its points (n, 3), moved rigidly onto the nodes."""
        return best_motion(self.points, nodes[self.members, :3], self.sigmas**-2)(self.points)

    def snapped(self, nodes: np.ndarray) -> np.ndarray:
        if not self.exact:
            return nodes
        snapped = nodes.copy()
        snapped[self.members, :3] = self.laid_on(nodes)
        return snapped

    def linearise(self, nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Its own motion, and its scale within `stretch`, are projected out."""
        wanted, axes = self.laid_on(nodes), np.eye(3)
        axes = axes if self.heights else principal_frame(wanted).rotation[:, :2]
        weights = np.einsum("ij,ab->ibja", np.diag(1 / self.sigmas), axes).reshape(-1, wanted.size)
        motions = weights @ rigid_motions(wanted).reshape(6, -1).T
        sizes, axes = np.linalg.eigh(motions.T @ motions)
        motions = motions @ (axes[:, sizes > 1e-13 * sizes[-1]] / np.sqrt(sizes[sizes > 1e-13 * sizes[-1]]))
        jacobian = weights - motions @ (motions.T @ weights)
        jacobian = _loosened(jacobian, self.stretch * jacobian @ (wanted - wanted.mean(0)).ravel())
        if self.pinned is not None:
            stretches = (self.points - self.points.mean(0)) @ self.pinned @ best_motion(self.points, wanted).rotation
            modes = np.linalg.qr(jacobian @ stretches.reshape(len(stretches), -1).T)[0]
            jacobian = jacobian + _PINNED * modes @ (modes.T @ jacobian)
        return jacobian @ (wanted - nodes[self.members, :3]).ravel(), _on_nodes(jacobian, self.members, nodes)


@dataclass(frozen=True)
class DistancePrior:
    """Microphones `pairs` (n, 2) are `lengths` (n,) apart, within `sigmas` (n,), and a common `stretch` as above."""

    pairs: np.ndarray
    lengths: np.ndarray
    sigmas: np.ndarray
    stretch: float
    fixes = 0

    def savings(self, extent: float, finest: float) -> float:
        sigmas = np.append(self.sigmas[1:], np.hypot(self.sigmas[0], self.stretch * self.lengths[0]))
        return len(sigmas) * _saved(sigmas, extent, finest)

    def found(self, nodes: np.ndarray) -> np.ndarray:
        return np.linalg.norm(nodes[self.pairs[:, 0], :3] - nodes[self.pairs[:, 1], :3], axis=1) + 1e-12

    def snapped(self, nodes: np.ndarray) -> np.ndarray:
        return nodes

    def linearise(self, nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        (first, second), found, rows = self.pairs.T, self.found(nodes), np.arange(len(self.pairs))
        jacobian = np.zeros((len(rows), *nodes.shape))
        jacobian[rows, first, :3] = (nodes[first, :3] - nodes[second, :3]) / found[:, None]
        jacobian[rows, second] = -jacobian[rows, first]
        weights = _loosened(np.diag(1 / self.sigmas), self.stretch * self.lengths / self.sigmas)
        return weights @ (self.lengths - found), np.tensordot(weights, jacobian, 1)


@dataclass(frozen=True)
class DelayPrior:
    """Each channel's delay is within `sigma` metres of nil, but for the `patterns` (microphones, k) that are free."""

    sigma: float
    patterns: np.ndarray
    fixes = 0

    def savings(self, extent: float, finest: float) -> float:
        return (len(self.patterns) - self.patterns.shape[1]) * _saved(np.array(self.sigma), extent, finest)

    def snapped(self, nodes: np.ndarray) -> np.ndarray:
        return nodes

    def linearise(self, nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        jacobian = np.zeros((len(nodes), *nodes.shape))
        jacobian[..., 3] = (np.eye(len(nodes)) - self.patterns @ np.linalg.pinv(self.patterns)) / self.sigma
        return -jacobian[..., 3] @ nodes[:, 3], jacobian


def _loosened(weights: np.ndarray, error: np.ndarray) -> np.ndarray:
    """Weights (n, m) that whiten again, once the whitened residuals share one more error of this size (n,)."""
    size = float(error @ error)
    return weights - (1 - (1 + size) ** -0.5) / max(size, 1e-300) * np.outer(error, error @ weights)
