"""A complete estimator for micsurvey, in a package of its own."""

from dataclasses import dataclass

import numpy as np

from micsurvey.stages import Hypothesis, Needs, Problem


@dataclass
class Mds:
    """Classical scaling of each pair's largest range difference."""

    name = "mds"
    needs = Needs(microphones=4, events=10, distances=False)

    quantile: float = 0.95

    def estimate(self, problem: Problem, rng: np.random.Generator) -> list[Hypothesis]:
        """Propose geometries by classical multidimensional scaling (MDS), at three sizes."""
        arrivals = problem.arrivals.values  # (events, microphones) in metres; NaN is missing
        # A source in line with two microphones makes their range difference equal to their distance.
        gaps = np.nanquantile(np.abs(arrivals[:, :, None] - arrivals[:, None, :]), self.quantile, axis=0)
        centring = np.eye(len(gaps)) - 1 / len(gaps)
        values, vectors = np.linalg.eigh(-0.5 * centring @ gaps**2 @ centring)
        points = vectors[:, -3:] * np.sqrt(np.abs(values[-3:]))
        # The source was not in line with every pair, so the array is probably larger.
        return [Hypothesis(points * stretch) for stretch in (1.0, 1.2, 1.5)]
