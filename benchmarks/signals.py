"""Which sound should be played? Calibrates the same simulated furnished rooms with each candidate.

python benchmarks/signals.py [--rooms 6]
"""

import argparse

import joblib
import numpy as np

from micsurvey.datasets.audio.signals import walk_sound
from micsurvey.datasets.simulation.scene import Scene
from micsurvey.datasets.simulation.simulator import simulate
from micsurvey.pipeline import calibrate
from micsurvey.stages.core.alignment import aligned_error

RATE = 16000
WALK, STAND = {"seconds": 25}, {"path": "stand", "stops": 20, "seconds": 56}
CANDIDATES = {
    "walk: pink noise": WALK,
    **{f"walk: {sound}": WALK | {"sound": sound} for sound in ("music", "chirps")},
    **{f"stand: {sound}": STAND | {"sound": sound} for sound in ("sweep", "noise")},
}


def trial(name: str, seed: int) -> tuple[bool, float]:
    """Whether it was ok, and the error in millimetres. The rooms are live and noisy, where the choice matters."""
    scene = Scene(furnished=True, rt60=0.6, snr=12, seed=seed, **CANDIDATES[name])
    simulation = simulate(scene, walk_sound(scene.seconds, RATE) if "pink" in name else None)
    result = calibrate(simulation.audio, sample_rate=RATE)
    failed = result.status == "failed"
    return result.status == "ok", np.inf if failed else 1000 * aligned_error(result.positions, simulation.microphones)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--rooms", type=int, default=6)
    parser.add_argument("--jobs", type=int, default=-1)
    args = parser.parse_args()
    print("| sound | ok | median error (mm) | worst |\n|---|---|---|---|")
    for name in CANDIDATES:
        good, errors = zip(*joblib.Parallel(args.jobs)(joblib.delayed(trial)(name, k) for k in range(args.rooms)))
        print(f"| {name} | {sum(good)} of {args.rooms} | {np.median(errors):.1f} | {max(errors):.1f} |", flush=True)


if __name__ == "__main__":
    main()
