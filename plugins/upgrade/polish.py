"""Damped Gauss-Newton steps on all the distances, for many geometries at once."""

import numpy as np

_MOST_STEPS = 30
# Times the cost, so that it vanishes at a root and convergence stays quadratic.
_DAMPING = 0.03


def polished(points: np.ndarray, distances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Points (k, m + n, 3), senders first, and the RMS of their misfits (k,) to distances (m, n) of about 1."""
    points = points[np.isfinite(points).all((1, 2))]
    (count, width), size = distances.shape, points.shape[1]
    ends = (np.eye(size)[:count, None] - np.eye(size)[count:]).reshape(count * width, size)
    best, costs, active = points.copy(), np.full(len(points), np.inf), np.arange(len(points))
    for step in range(_MOST_STEPS):
        rays = ends @ points
        lengths = np.linalg.norm(rays, axis=2)
        residuals = distances.ravel() - lengths
        cost = (residuals**2).sum(1)
        before, gained = costs[active], cost < costs[active]
        best[active[gained]], costs[active[gained]] = points[gained], cost[gained]
        # Steps may go uphill for a while, along the curved valleys that flat senders make.
        going = (cost > 1e-29) & (cost < 1e2) & (np.abs(cost / before - 1) > 1e-3) & (gained | (cost > 1e-26))
        going &= cost * step**4 < 1e3
        if not going.any():
            break
        active, points, ways = active[going], points[going], (rays / lengths[..., None])[going]
        jacobians = (ends[:, :, None] * ways[:, :, None]).reshape(len(points), len(ends), -1)
        damping = (_DAMPING * costs[active] + 1e-13)[:, None, None] * np.eye(3 * size)
        moves = np.linalg.solve(jacobians.mT @ jacobians + damping, jacobians.mT @ residuals[going, :, None])
        points = points + np.nan_to_num(moves).reshape(points.shape)
    return best, np.sqrt(costs / distances.size)
