"""Are the verdict and the error bars right? Calibrates random simulated set-ups, from easy to hopeless.

python benchmarks/error_bars.py [SITUATION...] [--rounds 10] [--first-seed 0] [--verbose]

A round is 66 set-ups. A SITUATION is any part of a name in situations.py, mishaps.py, fields.py or arrays.py.
"""

import argparse
import re
import sys
import tempfile
import time
from collections import Counter
from dataclasses import asdict, dataclass
from pathlib import Path

import joblib
import numpy as np
from arrays import ARRAYS, source_errors, surface_errors
from bench import Bench
from fields import FIELDS
from mishaps import MISHAPS
from pages import table
from situations import LEVEL, SITUATIONS, WELL_WALKED, Setup

from micsurvey.pipeline import Result, calibrate
from micsurvey.stages.core.alignment import aligned_error, best_motion, principal_frame, radius

ALL = SITUATIONS | MISHAPS | FIELDS | ARRAYS
CHANGE = re.compile(r"moved by|changed order|(dropped|repeated) about|have (moved|changed|dropped)")
# The manual's rows. A situation belongs to the first whose pattern is in its name.
FAMILIES = {
    "Mishaps, such as a knocked stand": "mishap",
    "Outdoors": "outdoors",
    "Tables of arrivals or ranges": "table|ranges",
    "Boards, rings and spheres": "board|ring|array|drawn|sphere",
    "Separate recorders": "recorders|dropped",
    "Late, mixed or leaking channels": "channel|crosstalk",
    "Stands and impulse responses": "stand|responses",
    "Walks": "",
}
HEADINGS = ("Situation", "`ok`", "`weak`", "`failed`", "Median error", "Median ratio", "Worst ratio", "Misleading")
SURROUNDINGS = ("Results", "Surfaces", "False", "Beyond 3 sigma", "Sources and directions", "Beyond 3 sigma")
# The manual's run. These seeds must not be used in development.
ROUNDS, FIRST_SEED = 3, 3_100_000


def is_misleading(error: float, claim: float) -> bool:
    """In metres."""
    return error > 3 * claim + 0.001


@dataclass(frozen=True)
class Trial:
    """Metres. phantom: whether it placed what is no microphone.

    surfaces, sources: the error of each over its `sigma`. false_surfaces: how many are not there.
    changed: whether a warning tells of a change during the take.
    stretch: the error of the scale over `scale_sigma`, where the scale is scored apart.
    Where a result gives horizontal errors, `error` and `claim` are those, and `solid` is the ratio of the 3-D ones.
    """

    situation: str
    label: str
    furnished: bool
    status: str
    error: float
    claim: float
    phantom: bool
    false_surfaces: int
    surfaces: list[float]
    sources: list[float]
    warning: str
    changed: bool
    stretch: float = 0.0
    solid: float = 0.0

    @property
    def misleading(self) -> bool:
        beyond = is_misleading(self.error, self.claim) or max(self.stretch, self.solid) > 3
        return self.status == "ok" and (self.phantom or beyond)


def errors_of(result: Result, setup: Setup) -> tuple[float, float, float, float]:
    """A trial's `error`, `claim`, `stretch` and `solid`."""
    truth = np.where(np.isfinite(result.positions), setup.truth, np.nan)
    size = radius(result.positions) / radius(truth) if setup.any_scale else 1.0
    truth, stretch = size * truth, abs(size - 1) / (result.scale_sigma or 1)
    error, claim = aligned_error(result.positions, truth), float(np.sqrt(np.nanmean(result.sigmas**2)))
    horizontal = np.array([microphone.sigma_horizontal for microphone in result.microphones], float)
    if np.isnan(horizontal).all():
        return error, claim, stretch, 0.0
    if setup.on_floor and not np.nanmax(np.abs(result.positions[:, 2])):
        truth = truth * [1, 1, 0]
    shifts = (best_motion(result.positions, truth)(result.positions) - truth) @ principal_frame(truth).rotation[:, :2]
    return *np.sqrt(np.nanmean([(shifts**2).sum(1), horizontal**2], axis=1)), stretch, error / claim


def trial(situation: str, seed: int) -> Trial:
    with tempfile.TemporaryDirectory() as folder:
        setup = ALL[situation][1](seed, Path(folder))
        start = time.perf_counter()
        result = calibrate(setup.source, **setup.options)
    error, claim, *ratios = (np.nan, np.nan) if result.status == "failed" else errors_of(result, setup)
    phantom = bool((np.isnan(setup.truth[:, 0]) & np.isfinite(result.sigmas)).any())
    label = f"{time.perf_counter() - start:.1f} s, seed {seed}, {setup.label}"
    found = *surface_errors(result, setup), source_errors(result, setup)
    told = "".join(result.warnings[:1]), any(map(CHANGE.search, result.warnings))
    return Trial(situation, label, setup.furnished, result.status, error, claim, phantom, *found, *told, *ratios)


def row(name: str, trials: list[Trial]) -> tuple[object, ...]:
    statuses, good = Counter(case.status for case in trials), [case for case in trials if case.status == "ok"]
    counts = [statuses[status] for status in ("ok", "weak", "failed")]
    errors, ratios = [1000 * case.error for case in good], [case.error / case.claim for case in good]
    cells = (f"{np.median(errors):.1f}", f"{np.median(ratios):.2f}", f"{max(ratios):.1f}") if good else ("",) * 3
    return name, *counts, *cells, sum(case.misleading for case in trials)


def _beyond(ratios: list[float]) -> str:
    return f"{np.mean(np.array(ratios) > 3):.1%}" if ratios else "-"


def surroundings_row(name: str, trials: list[Trial]) -> tuple[object, ...]:
    surfaces, sources = (
        [ratio for case in trials for ratio in getattr(case, kind)] for kind in ("surfaces", "sources")
    )
    false = sum(case.false_surfaces for case in trials)
    return name, len(surfaces), false, _beyond(surfaces), len(sources), _beyond(sources)


def surroundings_table(trials: list[Trial]) -> str:
    rows = [surroundings_row(f"`{s}`", [case for case in trials if case.status == s]) for s in ("ok", "weak")]
    return table(SURROUNDINGS, rows)


def planned(rounds: int, first_seed: int) -> list[tuple[str, int]]:
    """Each set-up's situation and seed."""
    names = [name for name, (count, _) in ALL.items() for _ in range(count)] * rounds
    return [(name, first_seed + k) for k, name in enumerate(names)]


def told_of_a_change(trials: list[Trial]) -> list[bool]:
    """For each set-up in which nothing changed."""
    return [case.changed for case in trials if case.situation not in {*MISHAPS, "dropped samples"}]


def trial_fields(situation: str, seed: int) -> dict[str, object]:
    return asdict(trial(situation, seed))


def figures(bench: Bench) -> dict[str, object]:
    trials = [Trial(**fields) for fields in bench.all_kept(trial_fields, planned(ROUNDS, FIRST_SEED))]
    families: dict[str, list[Trial]] = {name: [] for name in reversed(FAMILIES)}
    for case in trials:
        families[next(name for name, pattern in FAMILIES.items() if re.search(pattern, case.situation))].append(case)
    rows = [*(row(name, own) for name, own in families.items()), row(f"**All {len(trials)}**", trials)]
    changes, good = told_of_a_change(trials), [case for case in trials if case.status == "ok"]
    return {
        "error bars": table(HEADINGS, rows),
        "surroundings": surroundings_table(trials),
        "false changes": f"{sum(changes)} of {len(changes)}",
        "set-ups misleading": f"{sum(case.misleading for case in good)} of {len(good)}",
    }


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("situations", nargs="*")
    parser.add_argument("--rounds", type=int, default=10)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=-1)
    parser.add_argument("--verbose", action="store_true", help="print every set-up")
    args = parser.parse_args()
    jobs = [
        joblib.delayed(trial)(name, seed)
        for name, seed in planned(args.rounds, args.first_seed)
        if not args.situations or any(part in name for part in args.situations)
    ]
    trials = []
    for case in joblib.Parallel(n_jobs=args.jobs, return_as="generator")(jobs):
        trials.append(case)
        if args.verbose or case.misleading or case.false_surfaces:
            details = (
                f"{1000 * case.error:.1f} mm, claimed {1000 * case.claim:.1f}, {len(case.surfaces)} surfaces "
                f"({case.false_surfaces} false, {_beyond(case.surfaces)} off), {_beyond(case.sources)} of sources off, "
                f"scale {case.stretch:.1f} and 3-D {case.solid:.1f} sigmas off"
            )
            print(
                f"{'MISLEADING' if case.misleading else case.status} [{case.situation}] {details}; "
                f"{case.label}. {case.warning[:160]}",
                flush=True,
            )

    names = dict.fromkeys(case.situation for case in trials)
    rows = [row(name, [case for case in trials if case.situation == name]) for name in names]
    print(table(HEADINGS, [*rows, row(f"all {len(trials)}", trials)]), surroundings_table(trials))
    walked = [case.status == "ok" for case in trials if case.situation in WELL_WALKED] or [True]
    level = [case.status == "ok" and case.error < 0.05 for case in trials if case.situation == LEVEL] or [True]
    print(f"Well walked and ok: {np.mean(walked):.0%}. Level walks ok within 50 mm: {np.mean(level):.0%}.")
    steady = told_of_a_change(trials)
    print(f"Warned of a change where there was none: {sum(steady)} of {len(steady)}.")
    ratio = np.median([case.error / case.claim for case in trials if case.status == "ok"] or [1])
    return int(
        any(case.misleading for case in trials)
        or np.mean(walked) < 0.9
        or np.mean(level) < 0.8
        or sum(steady) > 0.02 * len(steady)
        or not 0.5 <= ratio <= 1.2
    )


if __name__ == "__main__":
    sys.exit(main())
