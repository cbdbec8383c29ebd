"""The experiments of Martyushev's 4s/6r paper (arXiv 2606.20840), on simulated distances.

python benchmarks/paper.py [--out DIR] [--trials 10000] [--ransac-trials 100]

It runs every installed minimal solver. Our `upgrade` solves the same system as the paper's three rivals, by another
method. It is not their code, and its figures say nothing of theirs.
"""

import argparse
import sys
import time
from pathlib import Path

import joblib
import matplotlib.pyplot as plt
import numpy as np
import scipy.linalg
from bench import Bench
from pages import table
from scipy.spatial.distance import cdist, pdist
from threadpoolctl import threadpool_limits

from micsurvey.plugins.cayley_menger.estimator import Solver4s6r
from micsurvey.plugins.upgrade.estimator import UpgradeSolver
from micsurvey.stages import Arrivals, Distances, Estimator, MinimalSolver, Problem
from micsurvey.stages.fitting import Model, as_nodes, refine, settle
from micsurvey.stages.geometry import load_estimator, load_solver, solver_names
from micsurvey.stages.toolkit import Ransac

# Median ε1, the share of it over 0.1, the same for ε2, and milliseconds on the author's machine.
PUBLISHED = {
    "4s/6r": ("7.4e-08", "9.85%", "1.2e-07", "7.82%", "4.5"),
    "Martyushev et al. 2026": ("", "", "7.1e-04", "30.64%", "6.0"),
    "Larsson et al. 2020": ("", "", "1.7e-02", "40.12%", "10.6"),
    "Kuang et al. 2013": ("", "", "8.8e-05", "20.74%", "41.3"),
}
VARIANTS = {
    **{f"cayley-menger, {method}": Solver4s6r(method) for method in ("paper", "fast")},
    **{f"upgrade, {m} x {n}": UpgradeSolver((m, n)) for m, n in [(5, 5), (4, 7), (4, 8), (4, 9), (4, 10)]},
}
# What we aim for: the share of trials that miss the truth, and the time of 4 x 6 over that of one QZ.
AIMS = {"cayley-menger": (0.001, 0.8), "upgrade": (0.01, 3.0)}
AIMS |= {name: (0.01, np.inf) for name in VARIANTS if name.startswith("upgrade")}
HEADINGS = ("Solver", "Median ε1", "ε1 > 0.1", "Median ε2", "ε2 > 0.1", "ms", "Over QZ", "Inexact", "Duplicates")
# The manual's trials: many for the 4s/6r solver, and fewer for each of the slower ones.
MANY_TRIALS, FEW_TRIALS = 10_000, 1000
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
SAMPLES = 300


def epsilon2(truth: tuple[np.ndarray, ...], found: tuple[np.ndarray, ...]) -> float:
    return float(np.linalg.norm(np.concatenate([pdist(a) - pdist(b) for a, b in zip(truth, found)])))


def noise_free(solver: MinimalSolver, trials: int) -> np.ndarray:
    """For each trial: epsilon 1, epsilon 2, largest misfit, duplicates, solver seconds, eig seconds."""
    rng, rows = np.random.default_rng(100), []
    solver.solve(rng.random(solver.shape))
    for _ in range(trials):
        truth, pair = tuple(rng.random((count, 3)) for count in solver.shape), rng.normal(size=(2, 63, 63))
        distances = cdist(*truth)
        start = time.perf_counter()
        solutions = solver.solve(distances)
        middle = time.perf_counter()
        if solver.shape == (4, 6):
            scipy.linalg.eig(*pair)
        seconds = middle - start, time.perf_counter() - middle
        found = [(solution.senders, solution.receivers) for solution in solutions]
        misfits = [cdist(*points) - distances for points in found]
        rows.append(
            (
                max((np.sqrt(np.mean(misfit**2)) for misfit in misfits), default=np.nan),
                min((epsilon2(truth, points) for points in found), default=np.inf),
                max((np.abs(misfit).max() for misfit in misfits), default=0),
                sum(epsilon2(a, b) < 1e-6 for k, a in enumerate(found) for b in found[:k]),
                *seconds,
            )
        )
    return np.array(rows)


def solvers() -> dict[str, MinimalSolver]:
    return dict(sorted(({name: load_solver(name) for name in solver_names()} | VARIANTS).items()))


def row_of(name: str, trials: np.ndarray) -> list[str]:
    first, second, misfit, duplicates, seconds, eig = trials.T
    ratio = f"{seconds.mean() / eig.mean():.2f}" if solvers()[name].shape == (4, 6) else ""
    errors = [cell for each in (first, second) for cell in (f"{np.nanmedian(each):.1e}", f"{np.mean(each > 0.1):.2%}")]
    faults = f"{np.mean(misfit > 1e-6):.2%}", f"{duplicates.sum():.0f}"
    return [name, *errors, f"{1000 * seconds.mean():.1f}", ratio, *faults]


def solver_table(rows: list[list[str]]) -> str:
    return table(HEADINGS, [*([f"Published: {name}", *cells, "", "", ""] for name, cells in PUBLISHED.items()), *rows])


def solver_row(name: str, trials: int) -> list[str]:
    with threadpool_limits(1):
        return row_of(name, noise_free(solvers()[name], trials))


def figures(bench: Bench) -> dict[str, object]:
    trials = {name: MANY_TRIALS if name.startswith("cayley-menger") else FEW_TRIALS for name in solvers()}
    rows = {name: bench.kept(solver_row, name, count) for name, count in trials.items()}
    return {"solvers": solver_table(list(rows.values())), "over qz": rows["cayley-menger"][HEADINGS.index("Over QZ")]}


def solver_study(trials: int, out: Path) -> bool:
    figure, axes = plt.subplots(1, 2, figsize=(11, 4), layout="constrained")
    met, rows = True, []
    for name, solver in solvers().items():
        found = noise_free(solver, trials)
        rows.append(row_of(name, found))
        first, second, misfit, duplicates, seconds, eig = found.T
        ratio, missed, false = seconds.mean() / eig.mean(), np.mean(second > 0.1), np.mean(misfit > 1e-6)
        timed = solver.shape == (4, 6)
        if name in AIMS:
            clean = np.median(second) <= 1e-12 and not false and not duplicates.any()
            met &= clean and missed <= AIMS[name][0] and ratio <= AIMS[name][1]
        for axis, errors in zip(axes, (first, second) if timed else ()):
            logs = np.log10(np.clip(errors[~np.isnan(errors)], 1e-17, 10))
            axis.hist(logs, np.linspace(-17, 1, 73), histtype="step", label=name)
    for axis, name, median in zip(axes, ("ε1", "ε2"), PUBLISHED["4s/6r"][::2]):
        axis.axvline(np.log10(float(median)), color="black", linestyle=":", label="published median")
        axis.set(xlabel=f"log10 {name}", ylabel="trials")
        axis.legend()
    figure.savefig(out / "solver-errors.png", dpi=80)
    print(solver_table(rows))
    return bool(met)


def in_ransac(name: str) -> Estimator:
    """A package's solver runs as it is; ours allow for noise."""
    ours = name in ("cayley-menger", "upgrade")
    return load_estimator(name, {"samples": SAMPLES}) if ours else Ransac(load_solver(name), SAMPLES)


def ransac_errors(name: str, senders: int, receivers: int, noise: float, outliers: int, trials: int) -> list[float]:
    rng, errors, estimator = np.random.default_rng([senders, receivers, outliers]), [], in_ransac(name)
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
            found = estimator.estimate(Problem(arrivals, [Distances(distances, np.zeros(len(distances)))]), rng)
            fit = refine(settle(Model.of(arrivals), as_nodes(found[0].microphones), rng), 20) if found else None
        # Any three distances fit some point, so no method can place an event with fewer than four clean ones.
        fixed = clean.sum(1) >= 4
        found_points = (fit.events[fixed, :3], fit.microphones) if fit else None
        errors.append(epsilon2((truth[0][fixed], truth[1]), found_points) if found_points else 10.0)
    return errors


def ransac_study(name: str, trials: int, out: Path) -> None:
    figure, axes = plt.subplots(2, 2, figsize=(11, 8), layout="constrained")
    print(f"\nMedian ε2 of {name} in RANSAC, with 0 / 2 / 4 outliers")
    for axis, (title, label, ticks) in zip(axes.flat, STUDIES):
        jobs = [
            joblib.delayed(ransac_errors)(name, *case, count, trials) for count in OUTLIERS for case in ticks.values()
        ]
        errors = np.reshape(joblib.Parallel(n_jobs=-1)(jobs), (len(OUTLIERS), len(ticks), trials))
        for k, count in enumerate(OUTLIERS):
            look = {"patch_artist": True, "boxprops": {"facecolor": f"C{k}"}, "flierprops": {"markersize": 2}}
            places = np.arange(len(ticks)) + 0.25 * (k - 1)
            axis.boxplot(errors[k].T, positions=places, widths=0.2, label=f"{count} outliers", **look)
        axis.set(
            title=f"{name}: {title}",
            xlabel=label,
            ylabel="ε2",
            yscale="log",
            xticks=range(len(ticks)),
            xticklabels=ticks,
        )
        axis.legend()
        for tick, medians in zip(ticks, np.median(errors, axis=2).T):
            print(f"{title}, {label} {tick}: " + " / ".join(f"{median:.1e}" for median in medians), flush=True)
    figure.savefig(out / f"ransac-{name}.png", dpi=80)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--out", type=Path, default=Path("out/paper"))
    parser.add_argument("--trials", type=int, default=10000)
    parser.add_argument("--ransac-trials", type=int, default=100)
    args = parser.parse_args()
    args.out.mkdir(parents=True, exist_ok=True)
    with threadpool_limits(1):
        met = not args.trials or solver_study(args.trials, args.out)
    for name in solver_names() if args.ransac_trials else ():
        ransac_study(name, args.ransac_trials, args.out)
    print(f"Plots are in {args.out}")
    return int(not met)


if __name__ == "__main__":
    sys.exit(main())
