"""Small, flat and multi-device arrays, as in situations.py; and the scoring of a result's surfaces and sources."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import soundfile
from situations import Setup, regular

from micsurvey.datasets.simulation.sphere import sphere_responses
from micsurvey.pipeline import Result
from micsurvey.stages.core import best_motion, is_flat, principal_frame

# Metres. A surface is false if it is farther than this, and than three of the microphones' sigmas, from any true one.
_FALSE = 0.06


def hard_sphere(seed: int, folder: Path) -> Setup:
    """Responses from 14 to 40 directions, some only from above, through capsules that are 0.2 mm out of place."""
    rng = np.random.default_rng([seed, 3])
    count, size, top = rng.choice([6, 8, 12, 19, 32]), round(rng.uniform(0.03, 0.1), 3), rng.choice([3000, 5000, 7000])
    heights, turns = 1 - (2 * np.arange(count) + 1) / count, 2.4 * np.arange(count)
    widths = np.sqrt(1 - heights**2)
    capsules = size * np.column_stack([widths * np.cos(turns), widths * np.sin(turns), heights])
    capsules += rng.normal(0, 0.0002, capsules.shape)
    ways = rng.normal(size=(rng.integers(14, 41), 3)) + np.array([0, 0, rng.choice([0, 1])])
    for take, way in enumerate(ways):
        responses = sphere_responses(capsules, way, rng, top=top)
        responses = responses / np.abs(responses).max() + 0.003 * rng.normal(size=responses.shape)
        soundfile.write(folder / f"{take}.wav", responses / 2, 16000, "FLOAT")
    label = f"{count} capsules, radius {size}, {len(ways)} takes, up to {top} Hz"
    return Setup(folder, {"takes": True}, capsules, label, path=np.column_stack([np.arange(len(ways)), 1e3 * ways]))


def surface_errors(result: Result, setup: Setup) -> tuple[int, list[float]]:
    """How many surfaces are false, and each one's error over its `sigma`.

    They are compared by the microphones' distances from them, which no frame changes.
    """
    if setup.surfaces is None:
        return 0, []
    true, false, ratios = (setup.truth @ setup.surfaces[:, :3].T - setup.surfaces[:, 3]).T, 0, []
    for surface in result.surfaces:
        gaps = result.positions @ surface.normal - surface.distance - true
        nearest = gaps[np.nanmean(gaps**2, axis=1).argmin()]
        false += np.sqrt(np.nanmean(nearest**2)) > max(_FALSE, 3 * np.nanmax(result.sigmas))
        ratios.append(abs(np.nanmean(nearest)) / surface.sigma)
    return int(false), ratios


def source_errors(result: Result, setup: Setup) -> list[float]:
    """Each position's and direction's error over its `sigma`, once the microphones are laid on the truth."""
    if setup.path is None or result.status == "failed":
        return []
    path, motion, centre = setup.path, best_motion(result.positions, setup.truth), np.nanmean(setup.truth, axis=0)
    entries = [*result.sources, *result.directions]
    moments = [int(Path(entry.name).stem) if entry.name else entry.time for entry in entries]
    true = np.column_stack([np.interp(moments, path[:, 0], axis) for axis in path[:, 1:].T]) - centre
    true[len(result.sources) :] /= np.linalg.norm(true[len(result.sources) :], axis=1, keepdims=True)
    ways = np.reshape([entry.direction for entry in result.directions], (-1, 3))
    found = np.vstack([motion(result.source_positions) - centre, ways @ motion.rotation])
    if result.one_sided and is_flat(setup.truth):
        axes = principal_frame(setup.truth).rotation
        true, found = (np.column_stack([points @ axes[:, :2], np.abs(points @ axes[:, 2])]) for points in (true, found))
    return (np.linalg.norm(found - true, axis=1) / [entry.sigma for entry in entries]).tolist()


ARRAYS: dict[str, tuple[int, Callable[[int, Path], Setup]]] = {
    "drawn board": (1, regular(["board"], "drawing")),
    "drawn ring": (1, regular(["ring"], "drawing")),
    "drawn devices": (1, regular(["pucks"], "drawing")),
    "hard sphere": (1, hard_sphere),
}
