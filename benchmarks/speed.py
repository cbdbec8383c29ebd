"""The time of a calibration, as ratios within one run."""

import tempfile
import time
from pathlib import Path

import numpy as np
import soundfile
from bench import Bench
from hard_input import HARD, HARD_TABLES, recording_seconds, room_ratio, table_seconds
from ordinary_rooms import USES, scores_of
from pages import table
from processes import cost_of

from micsurvey.datasets.audio.folders import audio_in
from micsurvey.datasets.audio.signals import walk_sound
from micsurvey.datasets.simulation.scene import Scene
from micsurvey.datasets.simulation.simulator import simulate
from micsurvey.pipeline import calibrate
from micsurvey.pipeline.inputs import open_input
from micsurvey.pipeline.jobs import Previews, numerics
from micsurvey.pipeline.settings import load_config

SCENES = ("lunchroom", "studio")
SEEDS = range(3)
RATE = 48000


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


def warm_seconds(folder: Path) -> float:
    with tempfile.TemporaryDirectory() as out:
        start = time.perf_counter()
        calibrate(folder, out=out)
        return time.perf_counter() - start


def against_plain(folder: Path) -> np.ndarray:
    """The median seconds of the whole process, of a calibration in a process that is running, and of the front end."""
    warm_seconds(folder)
    return np.median([(cost_of(folder).seconds, warm_seconds(folder), plain_front_end(folder)) for _ in SEEDS], axis=0)


def compiling_seconds(folder: Path) -> float:
    with tempfile.TemporaryDirectory() as cache:
        costs = [cost_of(folder, NUMBA_CACHE_DIR=cache).seconds for _ in range(3)]
    return costs[0] - min(costs)


def saved_walk(folder: Path, **scene: object) -> tuple[Path, Path]:
    """Save 40 s of a walk with the recommended sound. Return its folder, and the played file."""
    soundfile.write(played := folder / "played.wav", sound := walk_sound(40), RATE)
    simulate(Scene(seconds=40, sample_rate=RATE, **scene), sound).save(folder / "walk")
    return folder / "walk", played


def played_ratio(seed: int) -> float:
    with tempfile.TemporaryDirectory() as folder:
        walk, played = saved_walk(Path(folder), furnished=True, seed=seed)
        runs = [[cost_of(walk, *flags).seconds for flags in (("--played", played), ())] for _ in range(2)]
    return np.divide(*np.min(runs, axis=0))


def preview_seconds() -> list[float]:
    """The time of each preview of 16 channels but the first, as the recording grows."""
    previews, seconds = Previews(None), []
    with tempfile.TemporaryDirectory() as folder, numerics():
        walk, played = saved_walk(Path(folder), microphones=16)
        for end in range(10, 41, 5):
            config = load_config(settings={"input.end": end, "input.played": str(played)})
            start = time.perf_counter()
            previews.update(open_input(walk, config), config, afresh=not seconds)
            seconds.append(time.perf_counter() - start)
    return seconds[1:]


def hard_ratios(bench: Bench) -> dict[str, np.ndarray]:
    """Each kind of hard input's time over that of the easy one, in each draw."""
    ratios = {}
    for kind, measure, names in (("Audio", recording_seconds, HARD), ("Table", table_seconds, HARD_TABLES)):
        seconds = np.array([[bench.kept(measure, name, seed) for name in names] for seed in SEEDS])
        ratios |= {f"{kind}: {name}": own for name, own in zip(names, (seconds / seconds[:, :1]).T) if name != "easy"}
    for use in USES.values():
        slowest = sorted(scores_of(bench, use), key=lambda room: -room[1]["seconds"])[: len(SEEDS)]
        own = [bench.kept(room_ratio, bench.rooms / case["input"], use.args) for case, _ in slowest]
        ratios[f"The slowest ordinary rooms: {use.sound}{', `--played`' * bool(use.args)}"] = np.array(own)
    return ratios


def span(values: np.ndarray | list[float], digits: int = 1) -> str:
    return " to ".join(dict.fromkeys(f"{value:.{digits}f}" for value in (np.min(values), np.max(values))))


def figures(bench: Bench) -> dict[str, object]:
    folders = [bench.data / "scenes" / name for name in SCENES]
    whole, warm, plain = np.transpose([bench.kept(against_plain, folder) for folder in folders])
    hard = hard_ratios(bench)
    slowest = sorted(hard, key=lambda name: -hard[name].max())[:6]
    every = np.concatenate(list(hard.values()))
    rows = [
        ("The whole process, over the plain front end", 0.5, span(whole / plain, 2)),
        ("The same without start-up", 0.25, span(warm / plain, 2)),
        ("Hard input, over easy", 4, f"{span(every)}; {np.sum(every > 4)} of {len(every)} are over 4"),
        ("An easy walk with `--played`, over one without", 1.5, span([bench.kept(played_ratio, k) for k in SEEDS])),
        ("Seconds for a live preview of 16 channels", 2, span(bench.kept(preview_seconds))),
        ("Seconds that the first run spends on compiling", 6, f"{bench.kept(compiling_seconds, folders[0]):.1f}"),
    ]
    return {
        "speed": table(("Work", "Aim", "Measured"), rows),
        "hard": table(("Input", "Over an easy one"), [(name, span(hard[name])) for name in slowest]),
        "seconds": f"{whole[0]:.1f}",
    }
