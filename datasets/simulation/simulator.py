"""Simulate a recording with known geometry, and save it with its truth."""

import io
import json
import math
from copy import deepcopy
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile

from ...stages.core import InputError
from ..audio.folders import audio_in
from ..output.checksums import is_unlisted
from ..output.earlier_copies import keep_copy
from ..output.writing import prepare_folder, write_files
from .furniture import Furniture, furnish
from .placement import PUCK_SIZE, place, source_path, stay_starts
from .room import PATH_RATE, Room
from .scene import Scene
from .sounds import SOUNDS, sweeps

# What a simulation may hold in memory: 2 GB of 32-bit samples.
_MOST_SAMPLES = 500_000_000
_TRUTH = "truth.json"


@dataclass(frozen=True)
class Simulation:
    """A simulated recording and its truth. Lengths are in metres.

    audio: (samples, microphones).
    microphones: (n, 3) where they are at the end, after any knock.
    path: (m, 4) the source's time, x, y and z.
    starts: (n,) the second at which each channel's recorder starts.
    ppm: (n,) how fast each channel's clock runs, in parts per million.
    room: (3,) the size of a box from the origin.
    played: (samples,) what the source emitted.
    surfaces: (k, 4) the normal and the distance of each wall, and of each table or shelf beside a microphone.
    """

    scene: Scene
    audio: np.ndarray
    microphones: np.ndarray
    path: np.ndarray
    starts: np.ndarray
    ppm: np.ndarray
    room: np.ndarray
    played: np.ndarray
    surfaces: np.ndarray | None = None

    def save(self, folder: Path) -> Path | None:
        """Write mic-N.wav and truth.json. A folder that holds other recordings is refused.

        Each puck's microphones share a file. Returns the subfolder to which earlier files were copied, if any were.
        """
        prepare_simulation_folder(folder, self.scene)
        names = _track_names(self.scene)
        width = _track_width(self.scene)
        parts = np.split(self.audio, range(width, len(self.microphones), width), axis=1)
        files = {}
        for name, channel in zip(names, parts):
            buffer = io.BytesIO()
            soundfile.write(buffer, channel, self.scene.sample_rate, "PCM_16", format="WAV")
            files[name] = buffer.getvalue()
        truth = {
            "simulated": True,
            "scene": self.scene.model_dump(),
            "microphones": self.microphones.tolist(),
            "room": self.room.tolist(),
            "start_seconds": self.starts.tolist(),
            "clock_ppm": self.ppm.tolist(),
            "source_t_x_y_z": self.path[::2].round(5).tolist(),
        }
        unlisted = _unlisted_files(folder, names)
        copy = keep_copy(folder, unlisted)
        write_files(folder, {_TRUTH: json.dumps(truth).encode(), **files}, "simulation", released=unlisted)
        return copy


def prepare_simulation_folder(folder: Path, scene: Scene) -> None:
    """Create the folder, and raise `InputError` now if a simulation of this scene could not be saved there."""
    names = _track_names(scene)
    prepare_folder(folder, [*names, _TRUTH], "simulation", released=_unlisted_files(folder, names))
    if others := [path for path in audio_in(folder) if path.name not in names]:
        raise InputError(f"{others[0]}: would be read as a track of the simulation. Choose an empty folder.")


def _track_width(scene: Scene) -> int:
    """Return the number of channels in each saved file."""
    return PUCK_SIZE if scene.array == "pucks" else 1


def _track_names(scene: Scene) -> list[str]:
    return [f"mic-{k + 1}.wav" for k in range(math.ceil(scene.microphones / _track_width(scene)))]


def _unlisted_files(folder: Path, tracks: list[str]) -> list[str]:
    """Find the files of a simulation that was saved without checksums, as by release 0.2."""
    if not is_unlisted(folder / _TRUTH, b'{"simulated": true'):
        return []
    return [_TRUTH, *(name for name in tracks if is_unlisted(folder / name, b"RIFF"))]


def simulate(scene: Scene | None = None, signal: np.ndarray | None = None) -> Simulation:
    """Simulate a recording of a scene.

    signal: (samples,) at the scene's rate, to be played in place of the scene's sound.
    """
    scene = scene or Scene()
    _check_scene(scene)
    rate = scene.sample_rate
    rng = np.random.default_rng(scene.seed)
    placement = place(scene, rng)
    stays = stay_starts(scene, np.random.default_rng([scene.seed, 1]))
    starts, ppm = _draw_clocks(scene, rng)

    seconds = scene.seconds + starts.max() + 0.5
    times = np.arange(int(seconds * PATH_RATE)) / PATH_RATE
    path = source_path(scene, placement, times, stays, rng)
    samples = int(seconds * rate)
    if signal is not None:
        signal = np.pad(signal, (0, max(samples - len(signal), 0)))[:samples]
    elif scene.sound == "sweep":
        signal = sweeps(samples, rate, stays[:-1] + 0.1, float(np.clip(np.diff(stays).min() - 1, 0.1, 4)))
    else:
        signal = SOUNDS[scene.sound](samples, rate, rng)

    size = placement.size.copy()
    if scene.path == "distant":
        size[0] += 8 * scene.aperture  # as far as `source_path` moves the source away
    furniture = furnish(scene, placement, path, rng) if scene.furnished else None
    room = Room(size, scene, signal, path, furniture)
    audio = np.empty((scene.microphones, int(scene.seconds * rate)), np.float32)
    microphones = placement.microphones.copy()
    for k, position in enumerate(placement.microphones):
        start = starts[k] - scene.late.get(k + 1, 0) / rate
        same_draws = deepcopy(rng)  # a knocked microphone keeps its capsule and its reverberation
        audio[k] = room.record(position, start, ppm[k], audio.shape[1], rng)
        if k + 1 in scene.knocks:
            second, *shift = scene.knocks[k + 1]
            microphones[k] = np.clip(position + shift, 0.05, size - 0.05)
            at = round(second * rate)
            audio[k, at:] = room.record(microphones[k], start, ppm[k], audio.shape[1], same_draws)[at:]

    noise = float(np.median([channel.std() for channel in audio])) * 10 ** (-scene.snr / 20)
    for channel in audio:
        channel += noise * rng.standard_normal(len(channel), np.float32)
    audio *= 0.9 / max(audio.max(), -audio.min())
    surfaces = _surfaces(size, furniture)
    return Simulation(scene, audio.T, microphones, np.column_stack([times, path]), starts, ppm, size, signal, surfaces)


def _check_scene(scene: Scene) -> None:
    """Raise `InputError` if a scene is too large, or if its settings contradict each other."""
    working_copies = 32 if scene.furnished else 16
    if scene.seconds * scene.sample_rate * (scene.microphones + working_copies) > _MOST_SAMPLES:
        raise InputError("That scene is too large to simulate in memory. Lower its seconds, rate or microphones.")
    if not set(scene.late) <= set(range(1, scene.microphones + 1)):
        raise InputError(f"--late names a microphone outside 1-{scene.microphones}. Number them from 1.")
    if scene.outdoors and (scene.furnished or scene.array != "scattered"):
        raise InputError("--outdoors has scattered microphones and no furniture. Leave out --array and --furnished.")


def _draw_clocks(scene: Scene, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Draw each channel's start in seconds and clock error in ppm, against the first. A puck has one clock."""
    count = scene.microphones
    starts, ppm = np.zeros(count), np.zeros(count)
    if scene.unsynchronized:
        starts[1:] = rng.uniform(0, scene.max_offset, count - 1)
        ppm[1:] = rng.uniform(-1, 1, count - 1) * scene.max_ppm
    first_of_device = np.arange(count) // _track_width(scene) * _track_width(scene)
    return starts[first_of_device], ppm[first_of_device]


def _surfaces(size: np.ndarray, furniture: Furniture | None) -> np.ndarray:
    """List the normal and the distance (k, 4) of the six walls, and of the furniture's reflectors."""
    points, normals, _ = np.hsplit(furniture.reflectors if furniture else np.empty((0, 7)), [3, 6])
    distances = np.concatenate([np.zeros(3), -size, (points * normals).sum(1)])
    return np.column_stack([np.vstack([np.eye(3), -np.eye(3), normals]), distances])
