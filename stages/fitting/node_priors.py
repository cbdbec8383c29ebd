"""Priors on the microphones: a layout or a rigid device, measured distances, and small channel delays.

Each is a `NodePrior`, which describes their common methods.
"""

from dataclasses import dataclass

import numpy as np

from ..core import best_motion, principal_frame, radius

# Relative to its size, the error of a shape that counts as exact.
_EXACT_SHARE = 1e-3
# Along a pinned stretch, the prior's residuals weigh this many times more on top of their usual weight.
_PINNED_WEIGHT = 30.0
# The generators of rotation about x, y and z.
_ROTATIONS = np.cross(np.eye(3)[:, None], np.eye(3))


def rigid_motions(points: np.ndarray) -> np.ndarray:
    """Return how points (n, 3) move under each translation and each rotation about their centre, as (6, n, 3)."""
    motions = np.empty((6, len(points), 3))
    motions[:3], motions[3:] = np.eye(3)[:, None], (points - points.mean(0)) @ _ROTATIONS
    return motions


def _nats_saved(sigmas: np.ndarray, extent: float, finest: float) -> float:
    """Compute the mean nats saved on a parameter by knowing it to within these sigmas."""
    return float(np.mean(np.log(extent / np.clip(sigmas, finest, extent))))


def _expand_to_nodes(jacobian: np.ndarray, members: np.ndarray, nodes: np.ndarray) -> np.ndarray:
    """Expand a Jacobian (n, members * 3) by some microphones' positions to one by all nodes, (n, *nodes.shape)."""
    expanded = np.zeros((len(jacobian), *nodes.shape))
    expanded[:, members, :3] = jacobian.reshape(len(jacobian), len(members), 3)
    return expanded


@dataclass(frozen=True)
class ShapePrior:
    """The prior that some microphones have a known shape, up to a rigid motion.

    members: (n,) which microphones.
    points: (n, 3) their shape, in metres.
    sigmas: (n,) the standard deviation of each of a point's coordinates.
    stretch: the relative error of their common scale, which the speed of sound brings.
    exact: whether they are a rigid device.
    pinned: (k, 3, 3) stretches along which the shape is held as drawn, since the sound says only noise about them.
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
        """Build the prior of a rigid device, whose shape is exact."""
        return cls(members, points, np.full(len(members), _EXACT_SHARE * radius(points) + 1e-9), exact=True)

    @property
    def fixed_parameters(self) -> int:
        """How many parameters it leaves no freedom: those of the shape, if that is exact."""
        return max(3 * len(self.members) - 6, 1) if self.exact else 0

    def savings(self, extent: float, finest: float) -> float:
        """Compute the nats saved on the shape's parameters. An exact shape removes them instead."""
        known = 3 * len(self.members) - 6 if self.heights else 2 * len(self.members) - 3
        return 0.0 if self.exact else known * _nats_saved(self.sigmas, extent, finest)

    def laid_on(self, nodes: np.ndarray) -> np.ndarray:
        """Return the shape's points (n, 3), aligned rigidly to the nodes."""
        return best_motion(self.points, nodes[self.members, :3], self.sigmas**-2)(self.points)

    def snapped(self, nodes: np.ndarray) -> np.ndarray:
        """Return the nodes with the members moved onto the shape, if that is exact."""
        if not self.exact:
            return nodes
        snapped = nodes.copy()
        snapped[self.members, :3] = self.laid_on(nodes)
        return snapped

    def linearise(self, nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Compute the residuals and their Jacobian, leaving out rigid motion, and scale within `stretch`."""
        wanted = self.laid_on(nodes)
        axes = np.eye(3) if self.heights else principal_frame(wanted).rotation[:, :2]
        weights = np.einsum("ij,ab->ibja", np.diag(1 / self.sigmas), axes).reshape(-1, wanted.size)
        motions = weights @ rigid_motions(wanted).reshape(6, -1).T
        # Project out an orthonormal basis of the rigid motions. Points on a line have one fewer.
        eigenvalues, eigenvectors = np.linalg.eigh(motions.T @ motions)
        real = eigenvalues > 1e-13 * eigenvalues[-1]
        motions = motions @ (eigenvectors[:, real] / np.sqrt(eigenvalues[real]))
        jacobian = weights - motions @ (motions.T @ weights)
        jacobian = _allow_shared_error(jacobian, self.stretch * jacobian @ (wanted - wanted.mean(0)).ravel())
        if self.pinned is not None:
            stretches = (self.points - self.points.mean(0)) @ self.pinned @ best_motion(self.points, wanted).rotation
            modes = np.linalg.qr(jacobian @ stretches.reshape(len(stretches), -1).T)[0]
            jacobian = jacobian + _PINNED_WEIGHT * modes @ (modes.T @ jacobian)
        return jacobian @ (wanted - nodes[self.members, :3]).ravel(), _expand_to_nodes(jacobian, self.members, nodes)


@dataclass(frozen=True)
class DistancePrior:
    """The prior that pairs of microphones are measured distances apart.

    pairs: (n, 2) which microphones.
    lengths, sigmas: (n,) the distances and their standard deviations, in metres.
    stretch: the relative error of their common scale, which the speed of sound brings.
    """

    pairs: np.ndarray
    lengths: np.ndarray
    sigmas: np.ndarray
    stretch: float
    fixed_parameters = 0

    def savings(self, extent: float, finest: float) -> float:
        """Compute the nats saved on the distances. The first one bears the error of the scale."""
        sigmas = np.append(self.sigmas[1:], np.hypot(self.sigmas[0], self.stretch * self.lengths[0]))
        return len(sigmas) * _nats_saved(sigmas, extent, finest)

    def found(self, nodes: np.ndarray) -> np.ndarray:
        """Compute the distances (n,) between the pairs in these nodes."""
        return np.linalg.norm(nodes[self.pairs[:, 0], :3] - nodes[self.pairs[:, 1], :3], axis=1) + 1e-12

    def snapped(self, nodes: np.ndarray) -> np.ndarray:
        """Return the nodes unchanged, since this prior is not exact."""
        return nodes

    def linearise(self, nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Compute the distances' whitened residuals and their Jacobian."""
        first, second = self.pairs.T
        fitted = self.found(nodes)
        rows = np.arange(len(self.pairs))
        jacobian = np.zeros((len(rows), *nodes.shape))
        jacobian[rows, first, :3] = (nodes[first, :3] - nodes[second, :3]) / fitted[:, None]
        jacobian[rows, second] = -jacobian[rows, first]
        weights = _allow_shared_error(np.diag(1 / self.sigmas), self.stretch * self.lengths / self.sigmas)
        return weights @ (self.lengths - fitted), np.tensordot(weights, jacobian, 1)


@dataclass(frozen=True)
class DelayPrior:
    """The prior that channel delays are small.

    sigma: their standard deviation about 0, in metres.
    patterns: (microphones, k) patterns of delay that stay free.
    """

    sigma: float
    patterns: np.ndarray
    fixed_parameters = 0

    def savings(self, extent: float, finest: float) -> float:
        """Compute the nats saved on the delays that are not free."""
        return (len(self.patterns) - self.patterns.shape[1]) * _nats_saved(np.array(self.sigma), extent, finest)

    def snapped(self, nodes: np.ndarray) -> np.ndarray:
        """Return the nodes unchanged, since this prior is not exact."""
        return nodes

    def linearise(self, nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Compute the delays' whitened residuals and their Jacobian."""
        jacobian = np.zeros((len(nodes), *nodes.shape))
        jacobian[..., 3] = (np.eye(len(nodes)) - self.patterns @ np.linalg.pinv(self.patterns)) / self.sigma
        return -jacobian[..., 3] @ nodes[:, 3], jacobian


def _allow_shared_error(weights: np.ndarray, error: np.ndarray) -> np.ndarray:
    """Update whitening weights (n, m) for one more error that the whitened residuals share, of this size (n,)."""
    size = float(error @ error)
    return weights - (1 - (1 + size) ** -0.5) / max(size, 1e-300) * np.outer(error, error @ weights)
