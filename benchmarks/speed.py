"""Time per stage, peak memory, the ratio to a plain front end, hard cases, and growth with size. For Linux.

    python benchmarks/speed.py [RECORDING_FOLDER...] [--hour] [--parts easy played hard tables growth sparse]

Without folders it measures simulated recordings only. --hour adds an hour of audio, which takes 3 GB of disk.
"""

import argparse
import itertools
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import soundfile
from error_bars import errors_of
from fields import field_table

from micsurvey.datasets.audio.folders import audio_in
from micsurvey.datasets.audio.signals import walk_sound
from micsurvey.datasets.simulation.scene import Scene
from micsurvey.datasets.simulation.simulator import simulate
from micsurvey.pipeline import calibrate, load_result
from micsurvey.stages.core.alignment import aligned_error, ranges

# A child's ru_maxrss starts from its parent's, so the child reports its own high-water mark.
CHILD = """
import atexit, re, sys
from micsurvey.pipeline.cli import main
atexit.register(lambda: print("peak", re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]))
sys.exit(main())
"""

PARTS = ("easy", "played", "hard", "tables", "growth", "sparse")
_ROOMS = 3

HARD = {
    "easy": ({}, []),
    "claps": ({"sound": "claps", "rt60": 0.6}, []),
    "faulty channels": ({}, []),
    "separate recorders": ({"unsynchronized": True}, ["--unsynchronized"]),
    "separate recorders, without the flag": ({"unsynchronized": True}, []),
    "files milliseconds apart, without the flag": ({"unsynchronized": True, "max_offset": 0.005}, []),
    "separate recorders, one dropping samples": ({"unsynchronized": True}, ["--unsynchronized"]),
    "a level walk": ({"path": "level", "sound": "speech"}, []),
    "a small array": ({"array": "compact", "aperture": 0.2}, []),
    "a ring": ({"array": "ring", "aperture": 2}, []),
    "a straight walk": ({"path": "line"}, []),
    "a still source": ({"path": "still"}, []),
    "a source under the noise": ({"snr": -10, "sound": "speech"}, []),
    "a hall with 2 s of reverberation": ({"rt60": 2.0, "sound": "speech"}, []),
}
HARD_TABLES = ("easy", "half outliers", "mostly gaps", "late channels", "sources on a line", "shuffled", "random")


def command(*args: object, **environment: str) -> tuple[float, float]:
    """Seconds and peak megabytes of the whole process."""
    start = time.perf_counter()
    done = subprocess.run(
        [sys.executable, "-c", CHILD, *map(str, args)],
        capture_output=True,
        encoding="utf-8",
        env=os.environ | environment,
    )
    if done.returncode not in (0, 3):
        raise SystemExit(done.stdout + done.stderr)
    return time.perf_counter() - start, int(done.stdout.split()[-1]) / 1024


def plain_front_end(folder: Path) -> float:
    """Seconds for GCC-PHAT and its top peak on all pairs, in NumPy at the files' rate: 2048 samples every 1000."""
    start = time.perf_counter()
    spectra = []
    for file in audio_in(folder):
        for channel in soundfile.read(file, always_2d=True)[0].T:
            spectra.append(np.fft.rfft(np.lib.stride_tricks.sliding_window_view(channel, 2048)[::1000], 4096))
    count = min(map(len, spectra))
    for i, j in zip(*np.triu_indices(len(spectra), 1)):
        product = spectra[i][:count] * np.conj(spectra[j][:count])
        np.argmax(np.fft.irfft(product / (np.abs(product) + 1e-12)), axis=1)
    return time.perf_counter() - start


def stage_seconds(folder: Path, out: Path) -> dict[str, float]:
    marks: list[tuple[str, float]] = []
    calibrate(folder, out=out)
    calibrate(folder, out=out, progress=lambda stage: marks.append((stage.rstrip("0123456789% "), time.perf_counter())))
    seconds: dict[str, float] = {}
    for (stage, start), (_, end) in zip(marks, [*marks[1:], ("", time.perf_counter())]):
        seconds[stage] = seconds.get(stage, 0) + end - start
    return seconds


def against_plain(folders: list[Path], out: Path) -> None:
    for folder in folders:
        stages = stage_seconds(folder, out)
        runs = [(*command("calibrate", folder, "--out", out), plain_front_end(folder)) for _ in range(3)]
        seconds, megabytes, plain = sorted(runs, key=lambda run: run[0] / run[2])[1]
        print(f"{folder.name}: {seconds:.2f} s, {megabytes:.0f} MB; plain {plain:.2f} s; ratio {seconds / plain:.2f}")
        stages["start-up and exit"] = seconds - sum(stages.values())
        print("  " + ", ".join(f"{stage} {value:.2f}" for stage, value in stages.items()), flush=True)


def start_up(folder: Path, scratch: Path) -> None:
    job = ("calibrate", folder, "--out", scratch / "out")
    cold, warm = (command(*job, NUMBA_CACHE_DIR=str(scratch / "cache"))[0] for _ in range(2))
    print(f"--help: {command('--help')[0]:.2f} s. First run, compiling: {cold - warm:.1f} s more than a warm one.\n")


def known_sound(scratch: Path) -> None:
    """The recommended sound at 48 kHz: beside the same walk without its file, and on one core beside real time."""
    soundfile.write(played := scratch / "walk.wav", sound := walk_sound(40), 48000)
    flags, ratios = ("--out", scratch / "out"), []
    for seed in range(_ROOMS):
        simulate(Scene(seconds=40, sample_rate=48000, furnished=True, seed=seed), sound).save(walk := scratch / "walk")
        runs = [[command("calibrate", walk, *more, *flags)[0] for more in ((), ("--played", played))] for _ in range(3)]
        ratios.append(np.divide(*np.min(runs, axis=0)[::-1]))
    print(f"With --played over without, in each room: {', '.join(f'{ratio:.2f}' for ratio in ratios)}")
    simulate(Scene(microphones=16, seconds=40, sample_rate=48000), sound).save(many := scratch / "many")
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    seconds = command("calibrate", many, "--played", played, *flags)[0]
    os.sched_setaffinity(0, cores)
    print(f"16 channels on one core, whole process: {seconds / 40:.2f} of real time\n")


def hard_cases(scratch: Path) -> None:
    """Eight microphones and 30 seconds each, in a few furnished rooms. Each is set against the easy one in its room."""
    statuses, seconds = {name: [] for name in HARD}, {name: [] for name in HARD}
    for seed, (name, (changes, flags)) in itertools.product(range(_ROOMS), HARD.items()):
        simulation = simulate(Scene(**{"seconds": 30, "furnished": True, "seed": seed} | changes))
        audio = simulation.audio
        if name == "faulty channels":
            audio[:, :3] *= [0, -1, 1]
            audio[:, 2] = np.random.default_rng(0).normal(0, 0.01, len(audio))
        if "dropping" in name:
            audio[len(audio) // 2 : -256, 3] = audio[len(audio) // 2 + 256 :, 3]
        simulation.save(folder := scratch / f"{name} {seed}")
        seconds[name].append(min(command("calibrate", folder, *flags, "--out", scratch / "out")[0] for _ in range(2)))
        statuses[name].append(load_result(scratch / "out").status)
    print_ratios("recording", statuses, seconds)


def hard_table(name: str, rng: np.random.Generator, events: int = 1000, microphones: int = 8) -> np.ndarray:
    """(events, microphones) arrivals in metres, with 5 mm of noise."""
    sources = 4 * rng.random((events, 3)) if "line" not in name else 4 * rng.random((events, 1)) * rng.random(3)
    table = ranges(sources, 4 * rng.random((microphones, 3))) + rng.normal(0, 0.005, (events, microphones))
    chance, half = 4 * rng.random(table.shape), rng.random(table.shape) < 0.5
    spoilt = {
        "half outliers": np.where(half, chance, table),
        "mostly gaps": np.where(rng.random(table.shape) < 0.6, np.nan, table),
        "late channels": table + rng.random(microphones),
        "shuffled": rng.permuted(table, axis=0),
        "random": chance,
    }
    return spoilt.get(name, table) + rng.random((events, 1))


def hard_tables(scratch: Path) -> None:
    statuses, seconds = {name: [] for name in HARD_TABLES}, {name: [] for name in HARD_TABLES}
    for seed, name in itertools.product(range(_ROOMS), HARD_TABLES):
        np.savetxt(file := scratch / "hard.csv", hard_table(name, np.random.default_rng(seed)), "%.4f", ",")
        seconds[name].append(min(command("calibrate", file, "--out", scratch / "out")[0] for _ in range(2)))
        statuses[name].append(load_result(scratch / "out").status)
    print_ratios("table", statuses, seconds)


def print_ratios(kind: str, statuses: dict[str, list[str]], seconds: dict[str, list[float]]) -> None:
    print(f"| {kind} | statuses | median seconds | over the easy one: median | worst |\n" + "|---" * 5 + "|")
    for name in seconds:
        ratios = np.divide(seconds[name], seconds["easy"])
        figures = " | ".join(f"{figure:.1f}" for figure in (np.median(seconds[name]), np.median(ratios), ratios.max()))
        print(f"| {name} | {', '.join(statuses[name])} | {figures} |", flush=True)


def growth(scratch: Path, hour: bool) -> None:
    print("| input | seconds | MB | status | error (mm) |\n|---|---|---|---|---|")

    def row(label: str, source: Path, truth: np.ndarray, *flags: object) -> None:
        seconds, megabytes = command("calibrate", source, *flags, "--out", scratch / "out")
        result = load_result(scratch / "out")
        error = 1000 * aligned_error(result.positions, truth)
        print(f"| {label} | {seconds:.1f} | {megabytes:.0f} | {result.status} | {error:.1f} |", flush=True)

    for count, seconds in ((8, 30), (8, 300), (16, 60), (32, 60), (64, 60)):
        folder = scratch / f"{count}x{seconds}"
        simulation = simulate(Scene(microphones=count, seconds=seconds, sample_rate=48000))
        simulation.save(folder)
        row(f"{count} microphones, {seconds} s", folder, simulation.microphones)
        if count == 8:
            soundfile.write(scratch / "played.wav", simulation.played / np.abs(simulation.played).max(), 48000)
            row("the same with --played", folder, simulation.microphones, "--played", scratch / "played.wav")
    for seconds in (40, 400):
        simulation = simulate(Scene(path="stand", sound="sweep", stops=seconds // 2, seconds=seconds))
        simulation.save(scratch / f"stand{seconds}")
        row(f"a stand, {seconds} s at 16 kHz", scratch / f"stand{seconds}", simulation.microphones)
        simulation = simulate(Scene(seconds=0.75 * seconds, unsynchronized=True))
        simulation.save(folder := scratch / f"phones{seconds}")
        row(f"separate recorders, {0.75 * seconds:.0f} s at 16 kHz", folder, simulation.microphones, "--unsynchronized")
    if hour:
        short, long = scratch / "8x300", scratch / "hour"
        long.mkdir()
        for file in audio_in(short):
            soundfile.write(long / file.name, np.tile(soundfile.read(file, dtype="int16")[0], 12), 48000)
        row(
            "8 microphones, 1 hour",
            long,
            np.array(json.loads((short / "truth.json").read_text("utf-8"))["microphones"]),
        )
    rng = np.random.default_rng(0)
    microphones, sources = 4 * rng.random((8, 3)), 4 * rng.random((100_000, 3))
    table = ranges(sources, microphones) + rng.normal(0, 0.005, (len(sources), 8)) + rng.random((len(sources), 1))
    np.savetxt(scratch / "table.csv", table, "%.4f", ",")
    row("CSV of 100,000 events", scratch / "table.csv", microphones)


def sparse_tables(scratch: Path) -> None:
    """Each call reaches about six recorders. The first row is the size of `prairie`."""
    print("| recorders | calls | values | map | seconds | MB | status | horizontal error (mm) |\n" + "|---" * 8 + "|")
    for (count, calls), mapped in itertools.product(((43, 589), (43, 5890), (128, 5890)), (True, False)):
        setup = field_table(1, scratch, count, calls, reach=1.55, mapped=mapped)
        flags = ["--units", "s", "--out", scratch / "out", *["--layout", scratch / "map.csv"] * mapped]
        seconds, megabytes = command("calibrate", setup.source, *flags)
        result, values = load_result(scratch / "out"), np.isfinite(np.loadtxt(setup.source, delimiter=",", skiprows=1))
        figures = f"{seconds:.1f} | {megabytes:.0f} | {result.status} | {1000 * errors_of(result, setup)[0]:.0f}"
        print(f"| {count} | {calls} | {values.sum()} | {'yes' if mapped else 'no'} | {figures} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folders", nargs="*", type=Path)
    parser.add_argument("--hour", action="store_true")
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        simulate(Scene(seconds=30, sample_rate=48000)).save(scratch / "simulated")
        if "easy" in args.parts:
            against_plain(args.folders or [scratch / "simulated"], scratch / "out")
            start_up(scratch / "simulated", scratch)
        if "played" in args.parts:
            known_sound(scratch)
        if "hard" in args.parts:
            hard_cases(scratch)
        if "tables" in args.parts:
            hard_tables(scratch)
        if "growth" in args.parts:
            growth(scratch, args.hour)
        if "sparse" in args.parts:
            sparse_tables(scratch)


if __name__ == "__main__":
    main()
