"""Takes in which one thing goes wrong, and the situations that they add to those of situations.py."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import soundfile
from situations import Setup, recorded, scene_of

from micsurvey.datasets.audio.signals import walk_sound
from micsurvey.datasets.simulation.scene import Scene
from micsurvey.datasets.simulation.sounds import SOUNDS, apply_filter

RATE = 16000


@dataclass(frozen=True)
class Take:
    """How a recording is made and handed over. `options` are for `calibrate`.

    top: the Hz above which the source is silent. played: whether it plays our sound, and the file is given.
    order: the second from which the channels are in another order, and that. drop: a second, and the samples lost.
    extra: a last channel that is "timecode" or "dead". tapes: microphones from 1, and a factor on their distance.
    drawing: the factor on a layout. waits: whether the sound begins only once all recorders run.
    """

    scene: Scene
    options: dict[str, Any] = field(default_factory=dict)
    top: float | None = None
    played: bool = False
    order: tuple[float, np.ndarray] | None = None
    drop: tuple[float, int] | None = None
    extra: str = ""
    tapes: tuple[tuple[int, int, float], ...] = ()
    drawing: float | None = None
    waits: bool = False

    def but(self, **changes: Any) -> "Take":
        """In a scene with these changes."""
        return replace(self, scene=self.scene.model_copy(update=changes))


def made(take: Take, folder: Path) -> Setup:
    scene, rng, signal = take.scene, np.random.default_rng([take.scene.seed, 4]), None
    if take.played:
        signal = walk_sound(scene.seconds + 3, RATE)
        soundfile.write(folder / "played.wav", signal / 2, RATE)
    elif top := take.top:
        signal = apply_filter(SOUNDS[scene.sound](int((scene.seconds + 3) * RATE), RATE, rng), RATE, lambda f: f < top)
    elif take.waits:
        signal = np.pad(
            SOUNDS[scene.sound](int(scene.seconds * RATE), RATE, rng), (int((scene.max_offset + 0.5) * RATE), 0)
        )
    setup, simulation = recorded(scene, folder, signal)
    tracks, truth = list(simulation.audio.T), setup.truth
    if take.order:
        at = int(take.order[0] * RATE)
        tracks = [np.append(track[:at], tracks[k][at:]) for track, k in zip(tracks, take.order[1])]
    if take.drop:
        tracks[2] = np.delete(tracks[2], int(take.drop[0] * RATE) + np.arange(take.drop[1]))
    if take.extra:
        tracks.append(_timecode(len(tracks[0]), rng) * (take.extra == "timecode"))
        truth = np.vstack([truth, np.full(3, np.nan)])
    for number, track in enumerate(tracks, 1):
        soundfile.write(folder / "tracks" / f"mic-{number}.wav", track, RATE)
    options = take.options | ({"played": folder / "played.wav"} if take.played else {})
    if take.tapes:
        gaps = [
            [a, b, k * np.linalg.norm(truth[a - 1] - truth[b - 1]) + rng.normal(0, 0.003)] for a, b, k in take.tapes
        ]
        options["settings"] = {"scale.distances": gaps}
    if take.drawing:
        options["layout"] = folder / "layout.csv"
        np.savetxt(options["layout"], take.drawing * (truth + rng.normal(0, 0.02, truth.shape)), delimiter=",")
    return replace(setup, options=options, truth=truth, label=f"{setup.label} {take.order or ''}")


def _timecode(count: int, rng: np.random.Generator) -> np.ndarray:
    """Random bits, at 25 frames a second."""
    half_bits = np.arange(count) * 4000 // RATE
    ones = rng.random(half_bits[-1] // 2 + 1) < 0.3
    return 0.3 * (-1.0) ** np.cumsum(np.column_stack([np.ones(len(ones)), ones]))[half_bits]


Mishap = Callable[[int, np.random.Generator], Take]


def knocked(seed: int, rng: np.random.Generator) -> Take:
    """By 5 to 50 cm along the floor, at any time in the middle 70% of the take."""
    scene, way = scene_of(seed), 0.05 * 10 ** rng.random() * np.exp(2j * np.pi * rng.random())
    knock = np.round([scene.seconds * rng.uniform(0.15, 0.85), way.real, way.imag, 0], 3).tolist()
    return Take(scene).but(knocks={int(rng.integers(1, 9)): tuple(knock)})


def slipped(seed: int, rng: np.random.Generator) -> Take:
    """All slots move on; or, a third of the time, two cables are exchanged."""
    scene = scene_of(seed)
    order = np.roll(np.arange(scene.microphones), rng.integers(1, scene.microphones))
    if rng.random() < 1 / 3:
        order, pair = np.sort(order), rng.choice(scene.microphones, 2, replace=False)
        order[pair] = pair[::-1]
    return Take(scene, order=(round(scene.seconds * rng.uniform(0.15, 0.85), 1), order))


def fahrenheit(seed: int, rng: np.random.Generator) -> Take:
    celsius = rng.uniform(8, 32)
    scene = scene_of(seed, speed_of_sound=331.45 * np.sqrt(1 + celsius / 273.15))
    return Take(scene, {"temperature": round(32 + 1.8 * celsius, 1)})


def misread_tape(seed: int, rng: np.random.Generator) -> Take:
    """By 2 to 5%, beside a true temperature."""
    factor = 1 + rng.choice([-1, 1]) * rng.uniform(0.02, 0.05)
    return Take(scene_of(seed), {"temperature": 19.6}, tapes=((1, 2, factor),))


def timecode(seed: int, rng: np.random.Generator) -> Take:
    return Take(scene_of(seed), extra="timecode")


def situation(mishap: Mishap) -> Callable[[int, Path], Setup]:
    return lambda seed, folder: made(mishap(seed, np.random.default_rng([seed, 3])), folder)


# Each with its number of set-ups in a round.
MISHAPS = {
    "mishap: a knocked stand": (2, situation(knocked)),
    "mishap: a changed order": (1, situation(slipped)),
    "mishap: Fahrenheit": (1, situation(fahrenheit)),
    "mishap: a misread tape": (1, situation(misread_tape)),
    "mishap: a timecode track": (1, situation(timecode)),
}
