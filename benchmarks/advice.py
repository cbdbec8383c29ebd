"""Is the advice right? For each cause: is it the first warning, and does following that warning give `ok`?

python benchmarks/advice.py [CAUSE...] [--rounds 16] [--first-seed 0] [--verbose]

A take is left out if the cause did no harm: it is `ok`, right, and not told of the cause. The simulated user reads only
the first warning, and does the first thing in it that `REMEDIES` knows, with the same room and microphones.
"""

import argparse
import re
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import joblib
import numpy as np
from mishaps import Mishap, Take, fahrenheit, knocked, made, misread_tape, slipped, timecode
from situations import scene_of

from micsurvey.pipeline import calibrate
from micsurvey.stages.core.alignment import aligned_error

STEADY = ["music", "speech", "noise"]


def scene(**changes: Any) -> Mishap:
    """A change may be a list to draw from."""
    return lambda seed, rng: Take(
        scene_of(seed, **{key: rng.choice(it) if isinstance(it, list) else it for key, it in changes.items()})
    )


def narrow(seed: int, rng: np.random.Generator) -> Take:
    return Take(scene_of(seed, sound=rng.choice(STEADY[:2])), top=rng.uniform(500, 900))


def dropping(seed: int, rng: np.random.Generator) -> Take:
    recorders = scene_of(seed, unsynchronized=True, microphones=8, seconds=40, sound=rng.choice(STEADY))
    return Take(recorders, {"unsynchronized": True}, drop=(rng.uniform(12, 28), int(rng.choice([32, 256, 2048]))))


def repeating(seed: int, rng: np.random.Generator) -> Take:
    recorders = scene_of(seed, unsynchronized=True, seconds=40, sound="chirps", max_offset=rng.uniform(1, 10))
    return Take(recorders, {"unsynchronized": True})


# How each is made, and the words that name it.
CAUSES: dict[str, tuple[Mishap, str]] = {
    "noise": (scene(snr=[-5, -8, -11]), r"^Noise"),
    "reverberation": (scene(rt60=[2.0, 2.5, 3.0], sound=STEADY), r"^(Noise or r|R)everberation"),
    "narrow band": (narrow, r"band is too narrow"),
    "distant source": (scene(path="distant", furnished=False), r"nearer|closer"),
    "still source": (scene(path="still"), r"source hardly moved(, so| or)"),
    "straight walk": (scene(path="line"), r"straight line"),
    "level walk without echoes": (scene(path="level", rt60=0, furnished=False), r"in height|one height"),
    "short take": (scene(seconds=[3, 4, 5]), r"lasts only|Too few sounds|Barely more"),
    "ring": (scene(array="ring", aperture=[1.5, 2.0, 2.5], microphones=8), r"on a ring"),
    "separate recorders": (scene(unsynchronized=True, seconds=40, sound=STEADY), r"not (seem to )?share a clock"),
    "recorders started during chirps": (repeating, r"repeats exactly"),
    "dropped samples": (dropping, r"^mic-3\S* (seems to have )?dropped"),
    "knocked stand": (knocked, r"^mic-{knocked} (moved|seems to have moved|still hears)"),
    "changed order": (slipped, r"changed order|wiring may have changed"),
    "Fahrenheit": (fahrenheit, r"Fahrenheit"),
    "misread tape": (misread_tape, r"^The tape contradicts"),
    "drawing in another unit": (
        lambda seed, rng: Take(scene_of(seed), drawing=rng.choice([3.281, 100, 1000])),
        r"Is it in (feet|centimetres|millimetres)",
    ),
    "timecode": (timecode, r"timecode"),
    "dead channel": (lambda seed, rng: Take(scene_of(seed), extra="dead"), r"silent"),
}

Remedy = Callable[[Take, re.Match[str]], Take]
REMEDIES: dict[str, Remedy] = {
    r"[Mm]ake it louder|[Pp]lay a louder": lambda take, _: take.but(snr=take.scene.snr + 20),
    r"Clap": lambda take, _: take.but(sound="claps"),
    r"Use a broadband": lambda take, _: replace(take, top=None),
    r"with --played": lambda take, _: replace(take, played=True, top=None),
    r"nearer|closer|[Cc]arry it round|walk in loops|raise and lower": lambda take, _: take.but(path="walk"),
    r"Record for longer|record for half a minute": lambda take, _: take.but(seconds=max(2 * take.scene.seconds, 30)),
    r"Record again": lambda take, _: replace(take, order=None, drop=None).but(knocks={}),
    r"with --unsynchronized": lambda take, _: replace(take, options={"unsynchronized": True}),
    r"Start all recorders before": lambda take, _: replace(take, waits=True),
    r"from mic-(\d+) to mic-(\d+)": lambda take, found: replace(take, tapes=((int(found[1]), int(found[2]), 1.0),)),
    r"write (\S+F)": lambda take, found: replace(take, options={"temperature": found[1]}),
    r"Measure again|Check its microphones": lambda take, _: replace(take, tapes=((1, 2, 1.0),)),
    r"Check its units": lambda take, _: replace(take, drawing=1.0),
}


@dataclass(frozen=True)
class Attempt:
    """right: whether it is `ok`, and within three times its claim plus a millimetre."""

    status: str
    right: bool
    warning: str


def attempt(take: Take) -> Attempt:
    with tempfile.TemporaryDirectory() as folder:
        setup = made(take, Path(folder))
        result = calibrate(setup.source, **setup.options)
    claim = np.sqrt(np.nanmean(result.sigmas**2)) if result.status == "ok" else np.nan
    right = result.status == "ok" and aligned_error(result.positions, setup.truth) <= 3 * claim + 0.001
    return Attempt(result.status, bool(right), "".join(result.warnings[:1]))


def trial(cause: str, seed: int) -> tuple[str, bool, bool, str] | None:
    """The cause, whether it was named, whether the user ends with a right result, and a line about it."""
    take = CAUSES[cause][0](seed, np.random.default_rng([seed, 3]))
    first = last = attempt(take)
    named = bool(re.search(CAUSES[cause][1].format(knocked=next(iter(take.scene.knocks), "")), first.warning))
    if first.right and not named:
        return None
    offered = [(found, remedy) for words, remedy in REMEDIES.items() if (found := re.search(words, first.warning))]
    if first.status != "ok" and offered:
        found, remedy = min(offered, key=lambda offer: offer[0].start())
        last = attempt(remedy(take, found))
    line = f"[{cause}] seed {seed}, {take.scene.sound}: {first.status}, then {last.status}. {first.warning}"
    return cause, named, last.right, line + f" THEN {last.warning}" * (last is not first and not last.right)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("causes", nargs="*")
    parser.add_argument("--rounds", type=int, default=16)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=-1)
    parser.add_argument("--verbose", action="store_true", help="print each take that falls short")
    args = parser.parse_args()
    jobs = [
        joblib.delayed(trial)(cause, args.first_seed + k)
        for k, cause in enumerate(list(CAUSES) * args.rounds)
        if not args.causes or any(part in cause for part in args.causes)
    ]
    outcomes: dict[str, list[tuple[bool, bool]]] = {cause: [] for cause in CAUSES}
    for cause, named, right, line in filter(None, joblib.Parallel(n_jobs=args.jobs, return_as="generator")(jobs)):
        outcomes[cause].append((named, right))
        if args.verbose and not (named and right):
            print(f"{'' if named else 'MISNAMED '}{'' if right else 'UNMENDED '}{line}", flush=True)
    outcomes["all"] = [outcome for own in outcomes.values() for outcome in own]
    print("| cause | takes | named first | `ok` after the advice |\n|---|---|---|---|")
    for cause, own in outcomes.items():
        if own:
            print(f"| {cause} | {len(own)} | {' | '.join(map(str, np.sum(own, axis=0)))} |")
    named_share, right_share = np.mean(outcomes["all"] or [(1, 1)], axis=0)
    print(
        f"Named first: {named_share:.0%}. Mended: {right_share:.0%}. Did no harm: {len(jobs) - len(outcomes['all'])}."
    )
    return int(named_share < 0.9 or right_share < 0.8)


if __name__ == "__main__":
    sys.exit(main())
