"""Errors on recordings and tables whose truth is known.

DATA/cases.json lists objects with "name", "input" and "truth" (paths within the folder) and "args", the flags of
calibrate. In those, {input} stands for the input's path less its suffix. "unsurveyed" may list the channels, from 1,
that the truth lacks. With "any_scale", the error is taken after scaling. "peer_mm" is another solution's error.
"""

import io
import json
import tempfile
import time
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from typing import Any

import numpy as np
from bench import Bench
from pages import table

from micsurvey.datasets.positions.files import read_positions
from micsurvey.pipeline import load_result
from micsurvey.pipeline.cli import main as command
from micsurvey.stages.core.alignment import aligned_error, radius

SEEDS = range(3)
REAL = {
    "robot1": "`robot1`: audio, 6 microphones 21 cm across",
    "robot2": "`robot2`: likewise",
    "robot4": "`robot4`: likewise",
    "r3vival": "`r3vival`: 34 impulse responses at 7 microphones, 10 cm across",
    "otala": "`otala`: responses of 13 loudspeakers at 5 microphones in a room",
    "av163": "`av163`: audio of a talker, 16 microphones on a table",
    "pyramic": "`pyramic`: delays at 48 microphones, from afar",
    "lund1": "Lund table 1: arrivals of chirps at 12 microphones",
    "lund3": "Lund table 3",
    "lund4": "Lund table 4",
    "lund6": "Lund table 6",
    "uwb4": "Flight 4: ultra-wideband ranges to 6 anchors",
    "uwb6": "Flight 6",
    "uwb9": "Flight 9",
    "uwb11": "Flight 11",
    "trolley": "Trolley: ultra-wideband ranges to 8 anchors, scaled",
    "frogs": "Frogs that call from a few places, 6 microphones",
    "birds": "`birds`: audio of wild birds, 14 microphones over 92 m, scaled",
    "birds-mapped": "The same with a map",
    "prairie": "`prairie`: delays of 589 calls at 43 recorders, with a map, scaled",
}
SCENES = {"lunchroom": "`lunchroom`: bassh2's microphones, path and files", "studio": "`studio`: 12 microphones, jazz"}
# The peer of the other cases is a plain fit.
PUBLISHED_PEERS = ("lund", "uwb", "lunchroom", "studio")


def scored(root: Path, case: dict[str, Any], seed: int) -> dict[str, Any]:
    """Calibrate a case. The error and the claim are in millimetres, and of the microphones that were placed."""
    source = root / case["input"]
    args = [arg.format(input=source.with_suffix("")) for arg in case["args"]]
    with tempfile.TemporaryDirectory() as out, redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
        start = time.perf_counter()
        command(["calibrate", str(source), *args, "--seed", str(seed), "--out", out])
        seconds, result = time.perf_counter() - start, load_result(out)
    positions, truth = result.positions, read_positions(root / case["truth"]).microphones
    score = {"status": result.status, "seconds": seconds, "complete": np.isfinite(positions).all()}
    if result.status == "failed":
        return score | {"error": np.nan, "claim": np.nan}
    for channel in sorted(case.get("unsurveyed", [])):
        truth = np.insert(truth, channel - 1, np.nan, axis=0)
    if case.get("any_scale"):
        positions = positions * radius(np.where(np.isfinite(positions), truth, np.nan)) / radius(positions)
    claim = np.sqrt(np.nanmean(result.sigmas**2))
    return score | {"error": 1000 * aligned_error(positions, truth), "claim": 1000 * claim}


def millimetres(value: float) -> str:
    return f"{value:.1f}" if value < 100 else f"{value:.0f}"


def real_figures(bench: Bench) -> dict[str, object]:
    """The real data, and the two simulated scenes on which a published system has been run."""
    cases = {case["name"]: case for case in json.loads((bench.data / "cases.json").read_text("utf-8"))}
    rows, errors = {}, {}
    for name, title in (REAL | SCENES).items():
        scores = bench.all_kept(scored, [(bench.data, cases[name], seed) for seed in SEEDS])
        errors[name], claim = (np.mean([score[key] for score in scores]) for key in ("error", "claim"))
        statuses = " or ".join(sorted({f"`{score['status']}`" for score in scores}))
        peer = cases[name].get("peer_mm", "") if name.startswith(PUBLISHED_PEERS) else ""
        rows[name] = (title, statuses, millimetres(errors[name]), millimetres(claim), peer)
    small = [errors[name] for name in ("robot1", "robot2", "robot4", "r3vival")]
    lund = [name for name in REAL if name.startswith("lund")]
    headings = ("Data", "Status", "Error", "Claimed")
    return {
        "real": table((*headings, "Its authors' solution"), map(rows.get, REAL)),
        "scenes": table((*headings, "StructureFromSound2"), map(rows.get, SCENES)),
        "small arrays": f"{min(small):.0f} to {max(small):.0f}",
        "otala": f"{errors['otala']:.0f}",
        "talker": f"{errors['av163']:.0f}",
        "birds": f"{errors['birds'] / 10:.0f}",
        "lund": f"{np.mean([errors[name] for name in lund]):.0f}",
    }
