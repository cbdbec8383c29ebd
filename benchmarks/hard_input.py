"""Hard and hopeless input, and how much longer it takes than easy input of its size."""

import tempfile
from pathlib import Path

import numpy as np
import soundfile
from processes import cost_of

from micsurvey.datasets.audio.folders import audio_in
from micsurvey.datasets.simulation.scene import Scene
from micsurvey.datasets.simulation.simulator import simulate
from micsurvey.stages.core.alignment import ranges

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


def recording_seconds(name: str, seed: int) -> float:
    """Eight microphones and 30 seconds, in a furnished room."""
    changes, flags = HARD[name]
    simulation = simulate(Scene(**{"seconds": 30, "furnished": True, "seed": seed} | changes))
    audio = simulation.audio
    if name == "faulty channels":
        audio[:, :3] *= [0, -1, 1]
        audio[:, 2] = np.random.default_rng(0).normal(0, 0.01, len(audio))
    if "dropping" in name:
        audio[len(audio) // 2 : -256, 3] = audio[len(audio) // 2 + 256 :, 3]
    with tempfile.TemporaryDirectory() as folder:
        simulation.save(Path(folder))
        return cost_of(folder, *flags).seconds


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


def table_seconds(name: str, seed: int) -> float:
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(file := Path(folder, "hard.csv"), hard_table(name, np.random.default_rng(seed)), "%.4f", ",")
        return cost_of(file).seconds


def room_ratio(room: Path, args: list[str]) -> float:
    """A recorded room's time, over that of an easy walk with as many channels and samples, and the same flags."""
    info = soundfile.info(audio_in(room)[0])
    easy = simulate(
        Scene(microphones=info.channels, seconds=info.duration, sample_rate=info.samplerate, furnished=True)
    )
    with tempfile.TemporaryDirectory() as folder:
        easy.save(walk := Path(folder, "walk"))
        soundfile.write(f"{walk}.played.flac", 0.9 * easy.played / np.abs(easy.played).max(), info.samplerate)
        hard, usual = (cost_of(path, *(arg.format(input=path) for arg in args)).seconds for path in (room, walk))
    return hard / usual
