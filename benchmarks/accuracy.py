"""Errors on recordings and tables with truth, and on Lund's tables cut to fewer microphones.

    python benchmarks/accuracy.py DATA_FOLDER [--seeds 3] [--locate NAME...] [--parts NAME...]

DATA_FOLDER/cases.json lists objects with "name", "input" and "truth" (paths within the folder) and "args", the flags
of calibrate. In those, {input} stands for the input's path less its suffix, and {highest} for the highest microphone.
"unsurveyed" may list the channels, from 1, that the truth lacks. With "any_scale", the error is taken after scaling.
"""

import argparse
import io
import json
import tempfile
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

import numpy as np
import soundfile

from micsurvey.datasets.arrivals.wide_tables import read_table
from micsurvey.datasets.positions.files import read_positions
from micsurvey.pipeline import Result, calibrate, load_result, locate
from micsurvey.pipeline.cli import main as command
from micsurvey.stages.core.alignment import aligned_error, radius


def error_and_claim(result: Result, truth: np.ndarray, any_scale: bool = False) -> tuple[float, float]:
    """In millimetres."""
    if result.status == "failed":
        return np.nan, np.nan
    positions = result.positions
    if any_scale:
        positions = positions * radius(np.where(np.isfinite(positions), truth, np.nan)) / radius(positions)
    return 1000 * aligned_error(positions, truth), 1000 * float(np.sqrt(np.nanmean(result.sigmas**2)))


def run(root: Path, case: dict, seed: int) -> Result:
    highest = read_positions(root / case["truth"]).microphones[:, 2].argmax() + 1
    args = [arg.format(input=(root / case["input"]).with_suffix(""), highest=highest) for arg in case["args"]]
    with tempfile.TemporaryDirectory() as out, redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
        command(["calibrate", str(root / case["input"]), *args, "--seed", str(seed), "--out", out])
        return load_result(out)


def calibrations(root: Path, cases: list[dict], seeds: int) -> None:
    print("| case | status | mean error (mm) | worst | claimed | surfaces |" + "\n" + "|---" * 6 + "|")
    for case in {(case["input"], *case["args"]): case for case in cases}.values():
        results, truth = (
            [run(root, case, seed) for seed in range(seeds)],
            read_positions(root / case["truth"]).microphones,
        )
        for channel in sorted(case.get("unsurveyed", [])):
            truth = np.insert(truth, channel - 1, np.nan, axis=0)
        errors, claims = np.array(
            [error_and_claim(result, truth, case.get("any_scale", False)) for result in results]
        ).T
        statuses, surfaces = (
            "/".join(result.status for result in results),
            min(len(result.surfaces) for result in results),
        )
        figures = f"{errors.mean():.1f} | {errors.max():.1f} | {claims.mean():.1f} | {surfaces}"
        print(f"| {case['name']} | {statuses} | {figures} |", flush=True)


def clocks_and_paths(root: Path, cases: list[dict], names: list[str]) -> None:
    for case in (case for case in cases if case["name"] in names):
        source, truth = root / case["input"], root / case["truth"]
        known = json.loads(truth.read_text("utf-8"))
        if "clock_ppm" in known:
            devices = calibrate(source, unsynchronized=True).devices
            drift = np.abs([device.drift_ppm for device in devices] - np.array(known["clock_ppm"])).max()
            offset = np.abs([device.offset for device in devices] - np.array(known["start_seconds"])).max()
            print(f"{case['name']}: drifts within {drift:.2f} ppm, starts within {1e6 * offset:.0f} microseconds")
        if "source_t_x_y_z" in known:
            result = locate(source, array=truth, truth=truth, unsynchronized="clock_ppm" in known)
            median = 1000 * result.truth.source_median if result.truth else np.nan
            print(f"{case['name']}: locate {result.status}, {median:.1f} mm, {len(result.sources)} of {result.events}")


def fewer_microphones(root: Path, cases: list[dict]) -> None:
    print(
        "| microphones | ok | weak | failed | median error (mm) | worst error over claim |\n|---|---|---|---|---|---|"
    )
    rng, tables = np.random.default_rng(0), [case for case in cases if case["input"].endswith(".mat")]
    for count in (6, 7, 9) if tables else ():
        statuses, figures = [], []
        for case in tables * 5:
            values, truth = read_table(root / case["input"]).values, read_positions(root / case["truth"]).microphones
            kept = np.sort(rng.choice(len(truth), count, replace=False))
            result = calibrate(values[:, kept], kind="tdoa")
            statuses.append(result.status)
            figures.append(error_and_claim(result, truth[kept]))
        errors, claims = np.array(figures).T
        counts = " | ".join(str(statuses.count(status)) for status in ("ok", "weak", "failed"))
        print(f"| {count} | {counts} | {np.nanmedian(errors):.0f} | {np.nanmax(errors / claims):.1f} |", flush=True)


def parts_of_recordings(root: Path, cases: list[dict], first_seed: int) -> None:
    """Each recording is one file in a folder. It is cut into 16 pieces, of which 6 to 12 are joined again."""
    print(
        "| recording | ok | weak | failed | flat | median error (mm) | worst | worst over claim |\n" + "|---" * 8 + "|"
    )
    for case in cases:
        audio, rate = soundfile.read(next((root / case["input"]).iterdir()))
        pieces, truth, results = np.array_split(audio, 16), read_positions(root / case["truth"]).microphones, []
        for rng in map(np.random.default_rng, range(first_seed, first_seed + 20)):
            kept = np.sort(rng.choice(16, rng.integers(6, 13), replace=False))
            results.append(calibrate(np.concatenate([pieces[k] for k in kept]), sample_rate=rate))
        errors, claims = np.array([error_and_claim(result, truth) for result in results]).T
        counts = [sum(result.status == status for result in results) for status in ("ok", "weak", "failed")]
        figures = np.round([np.nanmedian(errors), np.nanmax(errors), np.nanmax(errors / claims)], 1)
        print("", case["name"], *counts, sum(result.planar for result in results), *figures, "", sep=" | ", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--locate", nargs="*", default=[], metavar="NAME", help="cases whose source to locate too")
    parser.add_argument("--parts", nargs="*", default=[], metavar="NAME", help="only calibrate parts of these cases")
    parser.add_argument("--first-seed", type=int, default=0, help="for the choice of parts")
    args = parser.parse_args()
    cases = json.loads((args.data / "cases.json").read_text("utf-8"))
    if args.parts:
        parts_of_recordings(args.data, [case for case in cases if case["name"] in args.parts], args.first_seed)
        return
    calibrations(args.data, cases, args.seeds)
    clocks_and_paths(args.data, cases, args.locate)
    fewer_microphones(args.data, cases)


if __name__ == "__main__":
    main()
