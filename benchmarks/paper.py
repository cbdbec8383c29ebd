"""The experiments of Martyushev's 4s/6r paper (arXiv 2606.20840), on simulated distances.

python benchmarks/paper.py [--out DIR] [--trials 10000] [--ransac-trials 100]
"""

import argparse
import sys
import time
from pathlib import Path

import joblib
import matplotlib.pyplot as plt
import numpy as np
import scipy.linalg
from scipy.spatial.distance import cdist, pdist
from threadpoolctl import threadpool_limits

from micsurvey.plugins.cayley_menger.ransac import CayleyMenger
from micsurvey.plugins.cayley_menger.solver import solve_4s6r
from micsurvey.stages import Arrivals, Distances, Problem
from micsurvey.stages.fitting.fit import as_nodes, refine, settle
from micsurvey.stages.fitting.model import Model

PUBLISHED = "| as published | 1 m | 7.4e-08 | 9.85% | 1.2e-07 | 7.82% | | | | |"
PUBLISHED_MEDIANS = (7.4e-8, 1.2e-7)
RUNS = [("paper", 1.0), ("fast", 1.0), ("polished", 1.0)]
# What we aim for: the share of trials, and the time over that of one QZ.
MOST_MISSED, MOST_TIME = 0.001, 0.8
NOISES = [1e-6, 1e-5, 1e-4, 1e-3, 1e-2]
# Title, axis label, and (senders, receivers, noise) for each tick.
STUDIES = [
    ("4 x 13", "noise", {f"{noise:.0e}": (4, 13, noise) for noise in NOISES}),
    ("9 x 6", "noise", {f"{noise:.0e}": (9, 6, noise) for noise in NOISES}),
    ("4 x n, noise 1e-4", "receivers", {str(n): (4, n, 1e-4) for n in range(11, 16)}),
    ("m x 6, noise 1e-4", "senders", {str(m): (m, 6, 1e-4) for m in range(9, 14)}),
]
OUTLIERS = (0, 2, 4)
# With 4 outliers in 4 x 11, one sample in 66 may be clean, and it takes 300 to be 99% sure of one.
ESTIMATOR = CayleyMenger(samples=300)


def epsilon2(truth: tuple[np.ndarray, ...], found: tuple[np.ndarray, ...]) -> float:
    return float(np.linalg.norm(np.concatenate([pdist(a) - pdist(b) for a, b in zip(truth, found)])))


def noise_free(method: str, cube: float, trials: int) -> np.ndarray:
    """For each trial: epsilon 1, epsilon 2, largest misfit, duplicates, solver seconds, eig seconds."""
    rng, rows = np.random.default_rng(round(100 * cube)), []
    options = {} if method == "polished" else {"method": method}
    solve_4s6r(rng.random((4, 6)), **options)
    for _ in range(trials):
        truth, pair = (cube * rng.random((4, 3)), cube * rng.random((6, 3))), rng.normal(size=(2, 63, 63))
        distances = cdist(*truth)
        start = time.perf_counter()
        solutions = solve_4s6r(distances, **options)
        middle = time.perf_counter()
        scipy.linalg.eig(*pair)
        seconds = middle - start, time.perf_counter() - middle
        found = [(solution.senders, solution.receivers) for solution in solutions]
        misfits = [(cdist(*points) - distances) / cube for points in found]
        rows.append(
            (
                max((np.sqrt(np.mean(misfit**2)) for misfit in misfits), default=np.nan),
                min((epsilon2(truth, points) / cube for points in found), default=np.inf),
                max((np.abs(misfit).max() for misfit in misfits), default=0),
                sum(epsilon2(a, b) < 1e-6 * cube for k, a in enumerate(found) for b in found[:k]),
                *seconds,
            )
        )
    return np.array(rows)


def solver_study(trials: int, out: Path) -> bool:
    print(
        "| method | cube | median ε1 | ε1 > 0.1 | median ε2 | ε2 > 0.1 | misfit > 1e-6 | duplicates | ms | over eig |"
    )
    print("|---" * 10 + f"|\n{PUBLISHED}")
    figure, axes = plt.subplots(1, 2, figsize=(11, 4), layout="constrained")
    met = True
    for method, cube in RUNS:
        first, second, misfit, duplicates, seconds, eig = noise_free(method, cube, trials).T
        ratio, missed, false = seconds.mean() / eig.mean(), np.mean(second > 0.1), np.mean(misfit > 1e-6)
        print(
            f"| {method} | {cube:g} m | {np.nanmedian(first):.1e} | {np.mean(first > 0.1):.2%} "
            f"| {np.median(second):.1e} | {missed:.2%} | {false:.2%} | {duplicates.sum():.0f} "
            f"| {1000 * seconds.mean():.2f} | {ratio:.2f} |",
            flush=True,
        )
        if method == "polished":
            met &= (
                np.median(second) <= 1e-12
                and missed <= MOST_MISSED
                and ratio <= MOST_TIME
                and not false
                and not duplicates.any()
            )
        for axis, errors in zip(axes, (first, second) if cube == 1 else ()):
            logs = np.log10(np.clip(errors[~np.isnan(errors)], 1e-17, 10))
            axis.hist(logs, np.linspace(-17, 1, 73), histtype="step", label=method)
    for axis, name, median in zip(axes, ("ε1", "ε2"), PUBLISHED_MEDIANS):
        axis.axvline(np.log10(median), color="black", linestyle=":", label="published median")
        axis.set(xlabel=f"log10 {name}", ylabel="trials")
        axis.legend()
    figure.savefig(out / "solver-errors.png", dpi=80)
    return bool(met)


def ransac_errors(senders: int, receivers: int, noise: float, outliers: int, trials: int) -> list[float]:
    rng, errors = np.random.default_rng([senders, receivers, outliers]), []
    for _ in range(trials):
        truth = rng.random((senders, 3)), rng.random((receivers, 3))
        distances = cdist(*truth) * (1 + noise * rng.normal(size=(senders, receivers)))
        clean = rng.permutation(distances.size).reshape(distances.shape) >= outliers
        distances[~clean] = rng.uniform(0, 3, outliers)
        # The longer side plays the events, each of which is placed from the other side.
        if receivers > senders:
            truth, distances, clean = truth[::-1], distances.T, clean.T
        arrivals = Arrivals(distances, "toa")
        with np.errstate(all="ignore"):
            found = ESTIMATOR.estimate(Problem(arrivals, [Distances(distances, np.zeros(len(distances)))]), rng)
            fit = refine(settle(Model.of(arrivals), as_nodes(found[0].microphones), rng), 20) if found else None
        # Any three distances fit some point, so no method can place an event with fewer than four clean ones.
        fixed = clean.sum(1) >= 4
        found_points = (fit.events[fixed, :3], fit.microphones) if fit else None
        errors.append(epsilon2((truth[0][fixed], truth[1]), found_points) if found_points else 10.0)
    return errors


def ransac_study(trials: int, out: Path) -> None:
    figure, axes = plt.subplots(2, 2, figsize=(11, 8), layout="constrained")
    print("\nMedian ε2 in RANSAC, with 0 / 2 / 4 outliers")
    for axis, (title, label, ticks) in zip(axes.flat, STUDIES):
        jobs = [joblib.delayed(ransac_errors)(*case, count, trials) for count in OUTLIERS for case in ticks.values()]
        errors = np.reshape(joblib.Parallel(n_jobs=-1)(jobs), (len(OUTLIERS), len(ticks), trials))
        for k, count in enumerate(OUTLIERS):
            look = {"patch_artist": True, "boxprops": {"facecolor": f"C{k}"}, "flierprops": {"markersize": 2}}
            places = np.arange(len(ticks)) + 0.25 * (k - 1)
            axis.boxplot(errors[k].T, positions=places, widths=0.2, label=f"{count} outliers", **look)
        axis.set(title=title, xlabel=label, ylabel="ε2", yscale="log", xticks=range(len(ticks)), xticklabels=ticks)
        axis.legend()
        for tick, medians in zip(ticks, np.median(errors, axis=2).T):
            print(f"{title}, {label} {tick}: " + " / ".join(f"{median:.1e}" for median in medians), flush=True)
    figure.savefig(out / "ransac-errors.png", dpi=80)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--out", type=Path, default=Path("out/paper"))
    parser.add_argument("--trials", type=int, default=10000)
    parser.add_argument("--ransac-trials", type=int, default=100)
    args = parser.parse_args()
    args.out.mkdir(parents=True, exist_ok=True)
    with threadpool_limits(1):
        met = solver_study(args.trials, args.out)
    if args.ransac_trials:
        ransac_study(args.ransac_trials, args.out)
    print(f"Plots are in {args.out}")
    return int(not met)


if __name__ == "__main__":
    sys.exit(main())
