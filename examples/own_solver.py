"""Plug in a minimal solver of your own. micsurvey runs it inside RANSAC.

Usage: python examples/own_solver.py RECORDING
"""

import sys

import numpy as np
from scipy.optimize import least_squares
from scipy.spatial.distance import cdist

from micsurvey.pipeline import calibrate
from micsurvey.stages import Solution


class Descent:
    """Least squares on five senders and six receivers, from one fixed start."""

    name = "descent"
    shape = (5, 6)

    def solve(self, distances: np.ndarray) -> list[Solution]:
        """Find positions that fit the distances (senders, receivers)."""
        senders, receivers = self.shape

        def unpack(coordinates: np.ndarray) -> list[np.ndarray]:
            return np.split(coordinates.reshape(-1, 3), [senders])

        def residuals(coordinates: np.ndarray) -> np.ndarray:
            return (cdist(*unpack(coordinates)) - distances).ravel()

        start = distances.mean() * np.random.default_rng(0).random(3 * (senders + receivers))
        return [Solution(*unpack(least_squares(residuals, start, max_nfev=30).x))]


if __name__ == "__main__":
    result = calibrate(sys.argv[1], estimator=Descent())
    print(result.status, "by", result.estimator)
