"""Are the verdict and the error bars right? Calibrates random simulated set-ups, from easy to hopeless.

python benchmarks/error_bars.py [--setups 200] [--tables 200] [--first-seed 0] [--verbose]
"""

import argparse
import sys
import tempfile
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import joblib
import numpy as np

from micsurvey.datasets.simulation.scene import Scene
from micsurvey.datasets.simulation.simulator import simulate
from micsurvey.pipeline import Result, calibrate
from micsurvey.stages.core.alignment import aligned_error, ranges


@dataclass(frozen=True)
class Outcome:
    group: str
    label: str
    status: str
    error: float
    claim: float
    warning: str

    @property
    def misleading(self) -> bool:
        return self.status == "ok" and self.error > max(5 * self.claim, 0.05)


def outcome(group: str, label: str, result: Result, truth: np.ndarray) -> Outcome:
    error = claim = np.nan
    if result.status != "failed":
        error, claim = aligned_error(result.positions, truth), float(np.sqrt(np.nanmean(result.sigmas**2)))
    return Outcome(group, label, result.status, error, claim, "".join(result.warnings[:1]))


def random_scene(seed: int) -> Scene:
    rng = np.random.default_rng([seed, 1])
    unsynchronized = seed % 6 == 5
    aperture = rng.uniform(2, 7) if unsynchronized or rng.random() < 0.6 else np.exp(rng.uniform(*np.log([0.2, 30])))
    return Scene(
        microphones=rng.choice([7, 8, 8, 10, 12] if unsynchronized else [6, 6, 7, 8, 8, 10, 12, 16]),
        aperture=round(aperture, 2),
        planar=not unsynchronized and rng.random() < 0.15,
        seconds=round(rng.uniform(8, 30) + 15 * (unsynchronized or aperture > 8)),
        sound=rng.choice(["music", "speech", "noise", "claps", "chirps"]),
        path=rng.choice(["walk", "level", "line", "distant", "still"], p=[0.72, 0.07, 0.07, 0.07, 0.07]),
        rt60=round(rng.uniform(0.15, 1.0), 2),
        snr=round(rng.uniform(0, 40)),
        unsynchronized=unsynchronized,
        max_offset=rng.uniform(0.5, 10),
        seed=seed,
    )


def recording(seed: int) -> Outcome:
    scene = random_scene(seed)
    simulation = simulate(scene)
    with tempfile.TemporaryDirectory() as folder:
        simulation.save(Path(folder))
        result = calibrate(folder, unsynchronized=scene.unsynchronized)
    group = "audio, other paths" if scene.path != "walk" else "audio, walk" + ", unsynchronised" * scene.unsynchronized
    label = (
        f"audio {seed}: {scene.microphones} mics{' planar' * scene.planar} {scene.aperture} m, {scene.seconds:.0f} s "
        f"{scene.sound} {scene.path}, rt60 {scene.rt60}, {scene.snr:.0f} dB{' unsynchronised' * scene.unsynchronized}"
    )
    return outcome(group, label, result, simulation.microphones)


def random_table(seed: int) -> tuple[np.ndarray, np.ndarray, str, str]:
    """Arrivals, true microphones, their kind and a description."""
    rng = np.random.default_rng([seed, 2])
    count = rng.choice([6, 7, 8, 10, 12, 16])
    events = int(np.exp(rng.uniform(*np.log([count + 4, 1000]))))
    room, on_path = np.array([6.0, 5.0, 2.5]), rng.random() < 0.5
    microphones = rng.random((count, 3)) * room
    turns = np.linspace(0, 1, events)[:, None] * rng.uniform(8, 25, 3) + rng.uniform(0, 7, 3)
    sources = room * (0.5 + 0.5 * np.sin(turns) if on_path else rng.random((events, 3)))
    noise, outliers, gaps = np.exp(rng.uniform(*np.log([0.001, 0.2]))), rng.choice([0, 0.1, 0.25]), rng.choice([0, 0.1])
    values = ranges(sources, microphones) + noise * rng.normal(size=(events, count))
    values = np.where(rng.random(values.shape) < outliers, rng.uniform(0, 10, values.shape), values)
    values[rng.random(values.shape) < gaps] = np.nan
    kind = "toa" if rng.random() < 0.3 else "tdoa"
    values += rng.uniform(-1000, 1000, (events, 1)) * (kind == "tdoa")
    label = (
        f"table {seed}: {count} mics, {events} {kind} events{' on a path' * on_path}, "
        f"noise {1000 * noise:.0f} mm, {outliers:.0%} outliers, {gaps:.0%} gaps"
    )
    return values, microphones, kind, label


def table(seed: int) -> Outcome:
    values, microphones, kind, label = random_table(seed)
    return outcome("tables", label, calibrate(values, kind="toa" if kind == "toa" else "tdoa"), microphones)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--setups", type=int, default=200)
    parser.add_argument("--tables", type=int, default=200)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--verbose", action="store_true", help="print every set-up")
    args = parser.parse_args()
    counts = ((recording, args.setups), (table, args.tables))
    jobs = [joblib.delayed(job)(args.first_seed + k) for job, count in counts for k in range(count)]
    outcomes = []
    for o in joblib.Parallel(n_jobs=-1, return_as="generator")(jobs):
        outcomes.append(o)
        if args.verbose or o.misleading:
            figures = f"error {1000 * o.error:.1f} mm, claimed {1000 * o.claim:.1f}"
            print(f"{'MISLEADING' if o.misleading else o.status} {o.label}: {figures}. {o.warning[:60]}", flush=True)

    print("| set-ups | count | ok | weak | failed | ok: median error | median ratio | worst ratio | misleading |")
    print("|---|---|---|---|---|---|---|---|---|")
    for group in [*sorted({o.group for o in outcomes}), "all"]:
        own = [o for o in outcomes if group in (o.group, "all")]
        statuses, good = Counter(o.status for o in own), [o for o in own if o.status == "ok"]
        ratios = [o.error / o.claim for o in good] or [np.nan]
        print(
            f"| {group} | {len(own)} | {statuses['ok']} | {statuses['weak']} | {statuses['failed']} "
            f"| {1000 * np.median([o.error for o in good] or [np.nan]):.1f} mm | {np.median(ratios):.2f} "
            f"| {max(ratios):.1f} | {sum(o.misleading for o in own)} |"
        )
    return int(any(o.misleading for o in outcomes) or not 0.5 <= np.median(ratios) <= 2)


if __name__ == "__main__":
    sys.exit(main())
