"""How time and memory grow with the length of a recording, the events of a table, and the microphones."""

import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
import soundfile
from bench import Bench
from fields import field_table
from hard_input import hard_table
from pages import table
from processes import Cost, cost_of

from micsurvey.datasets.simulation.scene import Scene
from micsurvey.datasets.simulation.simulator import simulate

# Writes an input of a size into a folder, and returns the arguments of calibrate.
Maker = Callable[[int, Path], list[object]]


def recording(scene: Scene, folder: Path, *, played: bool = False) -> list[object]:
    simulation = simulate(scene)
    simulation.save(folder / "take")
    if not played:
        return [folder / "take", *["--unsynchronized"] * scene.unsynchronized]
    soundfile.write(folder / "played.wav", simulation.played / np.abs(simulation.played).max(), scene.sample_rate)
    return [folder / "take", "--played", folder / "played.wav"]


def dense_table(events: int, folder: Path) -> list[object]:
    np.savetxt(folder / "table.csv", hard_table("easy", np.random.default_rng(0), events), "%.4f", ",")
    return [folder / "table.csv"]


def sparse_table(calls: int, folder: Path) -> list[object]:
    setup = field_table(1, folder, 43, calls, reach=1.55, mapped=True)
    return [setup.source, "--units", "s", "--layout", folder / "map.csv"]


INPUTS: dict[str, tuple[int, Maker]] = {
    "A walk of {} s": (30, lambda size, folder: recording(Scene(seconds=size), folder)),
    "A walk of {} s, `--played`": (30, lambda size, folder: recording(Scene(seconds=size), folder, played=True)),
    "Separate recorders, {} s": (30, lambda size, folder: recording(Scene(seconds=size, unsynchronized=True), folder)),
    "A stand, {} s": (
        40,
        lambda size, folder: recording(Scene(path="stand", sound="sweep", stops=size // 2, seconds=size), folder),
    ),
    "A walk of 30 s round {} microphones": (
        6,
        lambda size, folder: recording(Scene(microphones=size, seconds=30), folder),
    ),
    "A table of {} events": (10_000, dense_table),
    "{} calls, each at about 6 of 43 recorders": (589, sparse_table),
}


def cost_at(name: str, size: int) -> Cost:
    with tempfile.TemporaryDirectory() as folder:
        return cost_of(*INPUTS[name][1](size, Path(folder)))


def figures(bench: Bench) -> dict[str, object]:
    rows = []
    for name, (size, _) in INPUTS.items():
        small, large = (Cost(*bench.kept(cost_at, name, times * size)) for times in (1, 10))
        ratios = f"{large.seconds / small.seconds:.1f}", f"{large.megabytes / small.megabytes:.1f}"
        statuses = f"`{small.status}`, `{large.status}`"
        rows.append((name.format(f"**{size:,}**"), f"{small.seconds:.1f}", f"{small.megabytes:.0f}", *ratios, statuses))
    headings = ("Input", "Seconds", "Peak MB", "Ten times the size: time", "Memory", "Statuses")
    return {"growth": table(headings, rows)}
