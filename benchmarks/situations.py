"""Random simulated set-ups, by situation. Each function takes a seed and a scratch folder, and gives a `Setup`."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import soundfile
import soxr

from micsurvey.datasets.audio.signals import walk_sound
from micsurvey.datasets.simulation.placement import stay_starts
from micsurvey.datasets.simulation.scene import Scene
from micsurvey.datasets.simulation.simulator import Simulation, simulate
from micsurvey.datasets.simulation.sounds import SOUNDS
from micsurvey.stages.core.alignment import ranges

KINDS = list(SOUNDS)


@dataclass(frozen=True)
class Setup:
    """source and options: for `calibrate`. truth: (channels, 3), NaN for a channel that is no microphone.

    any_scale: whether the speed of sound is not the assumed one, so that shape and scale are scored apart.
    on_floor: whether the sources keep to z = 0, so that a plan lies in that plane and not in the microphones' own.
    surfaces, path: as in a `Simulation`; for takes, the path has their numbers in place of times.
    """

    source: Any
    options: dict[str, Any]
    truth: np.ndarray
    label: str
    surfaces: np.ndarray | None = None
    furnished: bool = False
    any_scale: bool = False
    on_floor: bool = False
    path: np.ndarray | None = None


def scene_of(seed: int, **changes: Any) -> Scene:
    """Eight or more scattered microphones, well walked round in a furnished room, but for these changes."""
    rng = np.random.default_rng([seed, 1])
    usual = {
        "microphones": rng.choice([8, 8, 10, 12]),
        "aperture": round(rng.uniform(3, 6), 2),
        "seconds": round(rng.uniform(22, 32)),
        "sound": rng.choice(KINDS),
        "rt60": round(rng.uniform(0.25, 0.6), 2),
        "snr": round(rng.uniform(15, 40)),
        "furnished": True,
    }
    return Scene(**(usual | changes), seed=seed)


def recorded(scene: Scene, folder: Path, signal: np.ndarray | None = None, **options: Any) -> tuple[Setup, Simulation]:
    simulation = simulate(scene, signal)
    simulation.save(folder / "tracks")
    label = str(scene.model_dump(exclude_defaults=True))
    options["unsynchronized"] = scene.unsynchronized
    return Setup(
        folder / "tracks", options, simulation.microphones, label, simulation.surfaces, scene.furnished
    ), simulation


def plain(**changes: Any) -> Callable[[int, Path], Setup]:
    """A change may be a list to draw from."""

    def build(seed: int, folder: Path) -> Setup:
        rng = np.random.default_rng([seed, 3])
        drawn = {
            key: value[rng.integers(len(value))] if isinstance(value, list) else value for key, value in changes.items()
        }
        return recorded(scene_of(seed, **drawn), folder)[0]

    return build


def odd_rooms(seed: int, folder: Path) -> Setup:
    """From easy to hopeless, in bare rooms."""
    rng = np.random.default_rng([seed, 3])
    aperture = round(np.exp(rng.uniform(*np.log([0.2, 30]))), 2)
    changes = {"rt60": round(rng.uniform(0.15, 1), 2), "snr": round(rng.uniform(0, 40)), "planar": rng.random() < 0.25}
    count = rng.choice([6, 7, 8, 12])
    return recorded(scene_of(seed, microphones=count, aperture=aperture, furnished=False, **changes), folder)[0]


def late_channels(seed: int, folder: Path) -> Setup:
    rng = np.random.default_rng([seed, 3])
    channels = [range(2, 9, 2), [1, 2], [int(rng.integers(1, 9))], range(5, 9)][rng.integers(4)]
    late = dict.fromkeys(channels, float(rng.choice([0.33, 1, 1, 3.67, 8])))
    return recorded(scene_of(seed, microphones=8, late=late, furnished=rng.random() < 0.6), folder)[0]


def extra_channel(seed: int, folder: Path) -> Setup:
    """A mix, or a late and levelled copy, comes first."""
    rng, (setup, simulation) = np.random.default_rng([seed, 3]), recorded(scene_of(seed), folder)
    audio, copy = simulation.audio, simulation.audio[:, 2]
    levelled = np.roll(copy / np.sqrt(np.convolve(copy**2, np.ones(1000) / 1000, "same") + 1e-7), rng.integers(5, 200))
    extra = audio @ rng.random(audio.shape[1]) if rng.random() < 0.6 else levelled
    truth = np.vstack([np.full(3, np.nan), setup.truth])
    return replace(setup, source=np.column_stack([extra, audio]), options={"sample_rate": 16000}, truth=truth)


def crosstalk(seed: int, folder: Path) -> Setup:
    """At -30 to -12 dB, each channel leaks into all others alike, into its neighbours, or into all at random."""
    rng, (setup, simulation) = np.random.default_rng([seed, 3]), recorded(scene_of(seed), folder)
    count = simulation.audio.shape[1]
    patterns = [np.ones((count, count)), np.eye(count, k=1) + np.eye(count, k=-1), rng.uniform(-1, 1, (count, count))]
    mixing = 10 ** (rng.uniform(-30, -12) / 20) * patterns[rng.integers(3)]
    np.fill_diagonal(mixing, 1)
    return replace(setup, source=simulation.audio @ mixing, options={"sample_rate": 16000})


def recorders(seed: int, folder: Path) -> Setup:
    """Half of the time, all have been started before the sound is."""
    rng = np.random.default_rng([seed, 3])
    changes = {"max_offset": round(rng.uniform(0.5, 10), 1), "furnished": rng.random() < 0.4, "seconds": 40}
    scene, signal = scene_of(seed, unsynchronized=True, microphones=rng.choice([7, 8, 8, 10]), **changes), None
    if rng.random() < 0.5:
        scene = scene.model_copy(update={"seconds": 40 + scene.max_offset})
        signal = np.pad(SOUNDS[scene.sound](40 * 16000, 16000, rng), (int(16000 * (scene.max_offset + 0.5)), 0))
    setup = recorded(scene, folder, signal)[0]
    return replace(setup, label=setup.label + " started first" * (signal is not None))


def dropped_samples(seed: int, folder: Path) -> Setup:
    rng = np.random.default_rng([seed, 3])
    scene = scene_of(seed, unsynchronized=True, microphones=8, seconds=40, sound=rng.choice(KINDS[:3]))
    (setup, simulation), at, count = (
        recorded(scene, folder),
        rng.integers(12, 28) * 16000,
        rng.choice([4, 32, 256, 2048]),
    )
    soundfile.write(folder / "tracks" / "mic-3.wav", np.delete(simulation.audio[:, 2], slice(at, at + count)), 16000)
    return replace(setup, label=f"{setup.label} drops {count}")


def played(stand: bool) -> Callable[[int, Path], Setup]:
    """The sound that `micsurvey signal` writes, from a clock of its own. A stand is moved sooner, to save time."""

    def build(seed: int, folder: Path) -> Setup:
        rng = np.random.default_rng([seed, 3])
        scene = scene_of(seed, microphones=rng.choice([4, 5, 6, 8]))
        if stand:
            scene = scene.model_copy(update={"path": "stand", "sound": "sweep", "stops": 24, "seconds": 67.0})
        setup, simulation = recorded(scene, folder, None if stand else np.pad(walk_sound(35, 16000), (9000, 0)))
        soundfile.write(
            folder / "played.wav",
            soxr.resample(simulation.played[700:], 16000, 44100 * (1 + 4e-5 * rng.uniform(-1, 1))) / 2,
            44100,
        )
        return replace(setup, options={"played": folder / "played.wav"})

    return build


def faulty_player(seed: int, folder: Path) -> Setup:
    """Any sound, perhaps under the noise, from a player that skips or stalls for 1 ms to 2 s, up to three times."""
    rng = np.random.default_rng([seed, 3])
    scene = scene_of(seed, microphones=rng.choice([4, 6, 8]), snr=rng.choice([-10, 0, 20]), seconds=35)
    file = heard = SOUNDS[rng.choice(KINDS[:3])](45 * 16000, 16000, rng)
    for at in rng.integers(3 * 16000, 32 * 16000, rng.integers(1, 4)):
        count = round(16 * 2000 ** rng.random())
        heard = np.insert(heard, at, np.zeros(count)) if rng.random() < 0.5 else np.delete(heard, slice(at, at + count))
    soundfile.write(folder / "played.wav", file / np.abs(file).max(), 16000)
    return recorded(scene, folder, heard, played=folder / "played.wav")[0]


def responses(seed: int, folder: Path) -> Setup:
    """Impulse responses. In a third of the set-ups their latencies differ, by up to 0.2 or 3 ms."""
    rng = np.random.default_rng([seed, 3])
    stops, jitter = int(rng.choice([13, 16, 24])), rng.choice([0, 0, 0, 0, 3, 45])
    scene = scene_of(seed, microphones=rng.choice([4, 5, 6, 8]), path="stand", stops=stops, seconds=1.4 * stops)
    clicks = np.rint(16000 * stay_starts(scene, np.random.default_rng([seed, 1]))[:-1]).astype(int) + 800
    setup, simulation = recorded(scene, folder, np.bincount(clicks).astype(float))
    (folder / "takes").mkdir(exist_ok=True)
    for k, start in enumerate(clicks - 400 + rng.integers(0, jitter + 1, stops)):
        soundfile.write(folder / "takes" / f"{k}.wav", simulation.audio[start : start + 6000], 16000, "FLOAT")
    return replace(setup, source=folder / "takes", options={"takes": True}, label=f"{setup.label} jitter {jitter}")


def regular(arrays: list[str], known: str = "") -> Callable[[int, Path], Setup]:
    """`known` is "tape" or "drawing"."""

    def build(seed: int, folder: Path) -> Setup:
        rng = np.random.default_rng([seed, 3])
        array = rng.choice(arrays)
        counts, widths = {
            "board": ([9, 16], (0.1, 0.6)),
            "compact": ([6, 8, 12], (0.1, 0.4)),
            "ring": ([6, 8], (0.8, 2.5) if known != "drawing" else (0.07, 1)),
            "rows": ([8, 10], (1, 3)),
            "pucks": ([16], (3, 4.5)),
            "scattered": ([8], (3, 6)),
        }[array]
        changes = {"aperture": round(np.exp(rng.uniform(*np.log(widths))), 2), "unsynchronized": array == "pucks"}
        scene = scene_of(seed, array=array, microphones=rng.choice(counts), sound=rng.choice(KINDS[:4]), **changes)
        setup, simulation = recorded(scene, folder)
        setup = replace(setup, path=simulation.path)
        if known == "tape":
            pairs = [(0, len(setup.truth) // 2)] if array == "ring" else [(0, 1), (0, len(setup.truth) - 2)]
            tapes = [
                [a + 1, b + 1, np.linalg.norm(setup.truth[a] - setup.truth[b]) + rng.normal(0, 0.003)] for a, b in pairs
            ]
            setup.options["settings"] = {"scale.distances": tapes}
        if known == "drawing":
            setup.options["layout"] = _drawing(setup.truth, scene, folder, rng)
        return setup

    return build


def _drawing(truth: np.ndarray, scene: Scene, folder: Path, rng: np.random.Generator) -> Path:
    """Half of the drawings state their error. Pucks are drawn exactly, in roughly the right places and any turn."""
    sigma, header = scene.aperture * rng.uniform(0.01, 0.05), ["x", "y", "z", "sigma", "group"]
    points, width = truth + rng.normal(0, sigma, truth.shape), rng.choice([3, 4])
    if scene.array == "pucks":
        pucks, width = truth.reshape(-1, 4, 3), 5
        turned = (pucks - pucks.mean(1, keepdims=True)) @ [1, 1j, 0] * np.exp(2j * np.pi * rng.random((len(pucks), 1)))
        places = pucks.mean(1, keepdims=True) + rng.normal(0, sigma, (len(pucks), 1, 3))
        points = (places + np.stack([turned.real, turned.imag, 0 * turned.real], 2)).reshape(-1, 3)
    table = np.column_stack([points, np.full(len(points), sigma), np.arange(len(points)) // 4])[:, :width]
    np.savetxt(folder / "layout.csv", table, "%.5f", ",", header=",".join(header[:width]), comments="")
    return folder / "layout.csv"


def table(seed: int, folder: Path) -> Setup:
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
        f"{count} mics, {events} {kind} events{' on a path' * on_path}, "
        f"noise {1000 * noise:.0f} mm, {outliers:.0%} outliers, {gaps:.0%} gaps"
    )
    return Setup(values, {"kind": kind}, microphones, label)


def calls(seed: int, folder: Path) -> Setup:
    """Animals that call again and again from a few places, each of which has errors of its own."""
    rng = np.random.default_rng([seed, 2])
    count, places = rng.choice([6, 8, 10]), rng.integers(5, 30)
    microphones, perches = (rng.random((number, 3)) * [12, 10, 3] for number in (count, places))
    values = (ranges(perches, microphones) + rng.normal(0, 0.02, (places, count)))[
        rng.geometric(2 / places, 600) % places
    ]
    label = f"{count} mics, {places} places"
    return Setup(values + rng.normal(0, 0.005, values.shape), {"kind": "tdoa"}, microphones, label)


WELL_WALKED = ("walk, furnished", "walk, bare")
LEVEL = "level walk"
# Each with its number of set-ups in a round.
SITUATIONS: dict[str, tuple[int, Callable[[int, Path], Setup]]] = {
    "walk, furnished": (6, plain()),
    "walk, bare": (2, plain(furnished=False)),
    "walk, 6 or 7 microphones": (2, plain(microphones=[6, 7])),
    "walk, odd sizes and poor sound": (2, odd_rooms),
    LEVEL: (4, plain(path="level", sound="speech", seconds=40)),
    "straight, distant or still source": (1, plain(path=["line", "distant", "still"], furnished=False, seconds=12)),
    "straight walk, furnished": (1, plain(path=["line"])),
    "stand": (3, plain(path="stand", sound=["sweep", "sweep", "noise"], stops=[6, 10, 16, 16], seconds=42)),
    "stand, --played": (1, played(stand=True)),
    "walk, --played": (1, played(stand=False)),
    "walk, --played, from a faulty player": (2, faulty_player),
    "impulse responses": (2, responses),
    "late channels": (3, late_channels),
    "a mix or processed channel": (1, extra_channel),
    "crosstalk": (2, crosstalk),
    "separate recorders": (3, recorders),
    "dropped samples": (1, dropped_samples),
    "board or compact array": (2, regular(["board", "compact"])),
    "ring or rows": (1, regular(["ring", "rows"])),
    "ring or rows, --distance": (1, regular(["ring", "rows"], "tape")),
    "any array, --layout": (2, regular(["board", "compact", "ring", "scattered", "pucks"], "drawing")),
    "table": (3, table),
    "table of repeated calls": (1, calls),
}
