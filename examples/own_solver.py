"""A minimal solver of your own, which RANSAC makes an estimator of: python examples/own_solver.py RECORDING"""

import sys

import numpy as np
from scipy.optimize import least_squares
from scipy.spatial.distance import cdist

from micsurvey.pipeline import calibrate
from micsurvey.stages import Solution


class Descent:
    """Least squares on five senders and six receivers, from one fixed start."""

    name, shape = "descent", (5, 6)

    def solve(self, distances: np.ndarray) -> list[Solution]:
        def residuals(flat: np.ndarray) -> np.ndarray:
            return (cdist(*np.split(flat.reshape(-1, 3), [5])) - distances).ravel()

        start = distances.mean() * np.random.default_rng(0).random(33)
        return [Solution(*np.split(least_squares(residuals, start, max_nfev=30).x.reshape(-1, 3), [5]))]


if __name__ == "__main__":
    result = calibrate(sys.argv[1], estimator=Descent())
    print(result.status, "by", result.estimator)
