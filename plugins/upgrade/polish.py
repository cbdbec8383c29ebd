"""Damped Gauss-Newton steps on all the distances, for many geometries at once."""

import numpy as np

# The most steps for one geometry.
_MOST_STEPS = 30
# The damping is this times the cost, so that it vanishes at a root and convergence stays quadratic.
_DAMPING = 0.03


def polish(points: np.ndarray, distances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Refine geometries (k, m + n, 3), senders first, against distances (m, n) that are scaled to about 1.

    Returns the finite ones, refined, and their RMS residuals.
    """
    points = points[np.isfinite(points).all((1, 2))]
    count, width = distances.shape
    size = points.shape[1]
    # The incidence matrix, with a row for each distance: 1 at its sender and -1 at its receiver.
    incidence = (np.eye(size)[:count, None] - np.eye(size)[count:]).reshape(count * width, size)
    best = points.copy()
    costs = np.full(len(points), np.inf)
    active = np.arange(len(points))
    for step in range(_MOST_STEPS):
        rays = incidence @ points
        lengths = np.linalg.norm(rays, axis=2)
        residuals = distances.ravel() - lengths
        cost = (residuals**2).sum(1)
        before = costs[active]
        gained = cost < before
        best[active[gained]], costs[active[gained]] = points[gained], cost[gained]
        # Steps may go uphill for a while, along the curved valleys that flat senders make.
        going = (cost > 1e-29) & (cost < 1e2) & (np.abs(cost / before - 1) > 1e-3) & (gained | (cost > 1e-26))
        going &= cost * step**4 < 1e3  # a start that is still this far off is on its way to no root
        if not going.any():
            break
        active, points = active[going], points[going]
        directions = (rays / lengths[..., None])[going]
        jacobians = (incidence[:, :, None] * directions[:, :, None]).reshape(len(points), len(incidence), -1)
        damping = (_DAMPING * costs[active] + 1e-13)[:, None, None] * np.eye(3 * size)
        moves = np.linalg.solve(jacobians.mT @ jacobians + damping, jacobians.mT @ residuals[going, :, None])
        points = points + np.nan_to_num(moves).reshape(points.shape)
    return best, np.sqrt(costs / distances.size)
