"""Which minimal solver serves the pipeline better, on simulated tables of arrivals with 7 to 9 microphones.

python benchmarks/solvers.py [--tables 20] [--first-seed 0]
"""

import argparse
import itertools
import time

import joblib
import numpy as np
from scipy.spatial.distance import cdist

from micsurvey import stages
from micsurvey.stages.core import aligned_error
from micsurvey.stages.geometry import load_estimator

ROOM, NOISE, RIGHT = np.array([6.0, 5.0, 2.8]), 0.01, 0.1
ESTIMATORS = ("cayley-menger", "upgrade")


def trial(microphones: int, outliers: float, seed: int) -> list[tuple[bool, float]]:
    """For each estimator, whether its best minimum is the true one, and its seconds."""
    rng = np.random.default_rng([microphones, seed])
    points, sources = ROOM * rng.random((microphones, 3)), ROOM * rng.uniform(0.2, 0.8, (60, 3))
    values = cdist(sources, points) + NOISE * rng.normal(size=(60, microphones))
    values += (rng.random(values.shape) < outliers) * rng.uniform(0, 3, values.shape) + rng.uniform(-9, 9, (60, 1))
    found = []
    with np.errstate(all="ignore"):
        problem = stages.Problem(arrivals := stages.Arrivals(values), stages.estimate_offsets(arrivals, rng))
        for name in ESTIMATORS:
            start = time.process_time()
            minima = stages.estimate_geometry(problem, load_estimator(name), np.random.default_rng(seed))
            right = bool(minima) and aligned_error(minima[0].microphones, points) < RIGHT
            found.append((right, time.process_time() - start))
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--tables", type=int, default=20)
    parser.add_argument("--first-seed", type=int, default=0)
    args = parser.parse_args()
    print(f"| microphones | outliers | {' | '.join(ESTIMATORS)} |\n" + "|---" * (2 + len(ESTIMATORS)) + "|")
    for microphones, outliers in itertools.product((7, 8, 9), (0.03, 0.15)):
        seeds = range(args.first_seed, args.first_seed + args.tables)
        right, seconds = np.array(joblib.Parallel(-1)(joblib.delayed(trial)(microphones, outliers, s) for s in seeds)).T
        ratios = np.median(seconds, axis=1) / np.median(seconds[0])
        cells = [f"{count:.0f} in {ratio:.1f}" for count, ratio in zip(right.sum(1), ratios)]
        print(f"| {microphones} | {outliers:.0%} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
