"""Simulated recordings with known geometry."""

import io
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
import soundfile
from pydantic import Field

from ..stages.core import InputError, Options
from .limits import MOST_CHANNELS
from .recordings import audio_in
from .room import PATH_RATE, Room
from .sounds import SOUNDS
from .writing import prepare_folder, write_files

_MOST_SAMPLES = 500_000_000


class Scene(Options):
    """What to simulate, in metres, seconds, Hz and dB. `micsurvey simulate --help` explains each field."""

    microphones: int = Field(default=8, ge=1, le=MOST_CHANNELS)
    aperture: float = Field(default=4.0, ge=0.05, le=100)
    planar: bool = False
    seconds: float = Field(default=20.0, ge=1, le=3600)
    sample_rate: int = Field(default=16000, ge=8000, le=192000)
    sound: Literal["music", "speech", "noise", "claps", "chirps"] = "music"
    path: Literal["walk", "level", "line", "distant", "still"] = "walk"
    rt60: float = Field(default=0.4, ge=0, le=5)
    snr: float = Field(default=30.0, ge=-40, le=120)
    speed_of_sound: float = Field(default=343.0, ge=100, le=2000)
    unsynchronized: bool = False
    max_offset: float = Field(default=2.0, ge=0, le=120)
    max_ppm: float = Field(default=50.0, ge=0, le=1000)
    seed: int = Field(default=0, ge=0)


@dataclass(frozen=True)
class Simulation:
    """audio: (samples, microphones). microphones: (n, 3). path: (m, 4) time, x, y, z. starts, ppm: (n,)."""

    scene: Scene
    audio: np.ndarray
    microphones: np.ndarray
    path: np.ndarray
    starts: np.ndarray
    ppm: np.ndarray

    def save(self, folder: Path) -> None:
        """Write mic-N.wav and truth.json. A folder that holds other recordings is refused."""
        names = [f"mic-{k + 1}.wav" for k in range(len(self.microphones))]
        prepare_folder(folder, [*names, "truth.json"])
        marker = folder / "truth.json"
        simulated = marker.is_file() and marker.read_bytes().startswith(b'{"simulated": true')
        others = [path for path in audio_in(folder) if not simulated or path.name not in names]
        if others or (marker.exists() and not simulated):
            raise InputError(f"{(*others, marker)[0]}: is in the way of the simulation. Choose an empty folder.")
        files = {}
        for name, channel in zip(names, self.audio.T):
            buffer = io.BytesIO()
            soundfile.write(buffer, channel, self.scene.sample_rate, "PCM_16", format="WAV")
            files[name] = buffer.getvalue()
        truth = {
            "simulated": True,
            "scene": self.scene.model_dump(),
            "microphones": self.microphones.tolist(),
            "start_seconds": self.starts.tolist(),
            "clock_ppm": self.ppm.tolist(),
            "source_t_x_y_z": self.path[::2].round(5).tolist(),
        }
        write_files(folder, {"truth.json": json.dumps(truth).encode(), **files})


def simulate(scene: Scene | None = None) -> Simulation:
    scene = scene or Scene()
    rng, count, rate = np.random.default_rng(scene.seed), scene.microphones, scene.sample_rate
    if scene.seconds * rate * (count + 16) > _MOST_SAMPLES:
        raise InputError("that scene is too large to simulate in memory: lower its seconds, rate or microphones")
    box = np.array([scene.aperture, 0.75 * scene.aperture, min(0.6 * scene.aperture, 1.8 + 0.1 * scene.aperture)])
    # A small array is walked round at arm's length, a large one through.
    roaming = np.minimum(box + 0.8, np.maximum(2.5 * box, 0.6)) * [1, 1, 0.6]
    size = np.maximum(np.maximum(box, roaming) + np.array([1.5, 1.3, 0.8]), [4.0, 3.5, 2.6])
    middle = size * [0.48, 0.52, 0.47]
    # A Latin hypercube, so that the array really has its aperture.
    cells = np.column_stack([rng.permutation(count) for _ in range(3)]) + rng.random((count, 3))
    microphones = middle + (cells / count - 0.5) * box
    if scene.planar:
        microphones[:, 2] = middle[2] + roaming[2] / 2 + 0.1 * box[2]
    starts, ppm = np.zeros(count), np.zeros(count)
    if scene.unsynchronized:
        starts[1:], ppm[1:] = rng.uniform(0, scene.max_offset, count - 1), rng.uniform(-1, 1, count - 1) * scene.max_ppm
    seconds = scene.seconds + starts.max() + 0.5
    times = np.arange(int(seconds * PATH_RATE)) / PATH_RATE
    path = middle + _movement(scene.path, times, roaming, rng)
    if scene.path == "distant":
        path[:, 0] += 8 * scene.aperture
        size[0] += 8 * scene.aperture
    room = Room(size, scene.rt60, scene.speed_of_sound, SOUNDS[scene.sound](int(seconds * rate), rate, rng), rate, path)
    audio = np.empty((count, int(scene.seconds * rate)), np.float32)
    for channel, position, start, error in zip(audio, microphones, starts, ppm):
        channel[:] = room.record(position, start, error, len(channel), rng)
    noise = float(np.median([channel.std() for channel in audio])) * 10 ** (-scene.snr / 20)
    for channel in audio:
        channel += noise * rng.standard_normal(len(channel), np.float32)
    audio *= 0.9 / max(audio.max(), -audio.min())
    return Simulation(scene, audio.T, microphones, np.column_stack([times, path]), starts, ppm)


def _movement(kind: str, times: np.ndarray, extent: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Offsets (n, 3) from the middle of the room, at no more than a walking pace."""
    pace = np.minimum(np.array([0.6, 0.65, 0.45]) / (0.4 * extent), 1.6) * rng.uniform(0.8, 1.2, 3)
    turns = times[:, None] * pace * [0.8, 1.0, 1.2]
    phases = rng.uniform(0, 2 * np.pi, (2, 3))
    offsets = extent * (0.4 * np.sin(turns + phases[0]) + 0.1 * np.sin(2.3 * turns + phases[1]))
    if kind == "still":
        return offsets[:1].repeat(len(times), axis=0)
    return offsets * {"level": [1, 1, 0], "line": [1, 0, 0]}.get(kind, [1, 1, 1])
