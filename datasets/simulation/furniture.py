"""What a lived-in room adds: a carrier and cabinets that shadow, things that scatter, and imperfect transducers."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...stages.core import ranges
from .placement import Placement
from .scene import Scene

BAND_CENTRES = np.array([500.0, 1700.0, 5000.0])
_BODY_RADIUS, _BODY_HEIGHT = 0.2, 1.75
_SPEAKER_RADIUS = 0.04
_CABINETS, _SCATTERERS = 3, 8


@dataclass(frozen=True)
class Furniture:
    """Lengths are in metres.

    facing: (path, 3) where the source points. bodies: (path, 2) the carrier's axis, or None for a stand or a mouth.
    cabinets: (n, 4) x, y, radius and height. scatterers: (n, 4) x, y, z and strength.
    reflectors: (n, 7) a point beside a microphone, the normal there, and the reflection's gain.
    """

    facing: np.ndarray
    bodies: np.ndarray | None
    cabinets: np.ndarray
    scatterers: np.ndarray
    reflectors: np.ndarray

    def direct(self, path: np.ndarray, microphone: np.ndarray, speed: float) -> tuple[np.ndarray, np.ndarray]:
        """How much longer than straight the direct way is (path,), and its gain in each band (bands, path)."""
        detours = np.zeros(len(path))
        for x, y, width, height in self.cabinets:
            detours += _detour(path, microphone, np.array([x, y]), width, height)
        if self.bodies is not None:
            detours += _detour(path, microphone, self.bodies, _BODY_RADIUS, _BODY_HEIGHT)
        # Maekawa's screen: the loss grows with the detour in half wavelengths.
        gains = (1 + 14 * detours * BAND_CENTRES[:, None] / speed) ** -0.5
        cosines = self.cosines(path, microphone)
        behind = np.maximum(np.arccos(cosines) - np.pi / 2, 0)
        beams = 1 - np.array([[0.1], [0.25], [0.38]]) * (1 - cosines)
        return detours + _SPEAKER_RADIUS * (behind - np.sin(behind)), gains * beams

    def cosines(self, path: np.ndarray, towards: np.ndarray) -> np.ndarray:
        """(path,) of the angle between where the source points and a point."""
        ways = towards - path
        return np.clip((ways * self.facing).sum(1) / (np.linalg.norm(ways, axis=1) + 1e-9), -1, 1)

    def side_paths(self, path: np.ndarray, microphone: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Length and gain (path,) of the ways by scatterers, and by reflectors near this microphone."""
        for *point, strength in self.scatterers:
            out, back = np.linalg.norm(path - point, axis=1), np.linalg.norm(microphone - point)
            yield out + back, strength / (np.maximum(out, 0.5) * max(back, 0.5))
        for point, normal, (gain,) in (np.split(row, [3, 6]) for row in self.reflectors):
            if (height := (microphone - point) @ normal) > 0 and np.linalg.norm(microphone - point) < 0.5:
                lengths = np.linalg.norm(path - (microphone - 2 * height * normal), axis=1)
                yield lengths, gain * np.clip(4 * (path - point) @ normal, 0, 1) / np.maximum(lengths, 0.05)


def furnish(scene: Scene, placement: Placement, path: np.ndarray, rng: np.random.Generator) -> Furniture:
    size, microphones = placement.size, placement.microphones
    ahead = np.gradient(path, axis=0) if scene.path != "stand" else microphones.mean(0) - path
    if scene.array not in ("scattered", "pucks"):
        ahead = microphones.mean(0) - path  # people point at a small array
    angles = np.arctan2(ahead[:, 1], ahead[:, 0])
    facing = np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
    carried = scene.path not in ("stand", "still", "level")
    cabinets = rng.uniform([0, 0, 0.2, 0.7], [size[0], size[1], 0.45, 1.9], (8 * _CABINETS, 4))
    clear = ranges(cabinets[:, :2], np.vstack([microphones, path[::20]])[:, :2]).min(1) > cabinets[:, 2] + 0.1
    scatterers = rng.uniform([0, 0, 0.3, 0.03], [size[0], size[1], 1.8, 0.12], (_SCATTERERS, 4))
    # One for each place where microphones stand, half of the time: a table below, or a shelf or screen beside.
    places = microphones[~np.tril(ranges(microphones, microphones) < 0.5, -1).any(1)]
    normals = np.where(rng.random((len(places), 1)) < 0.5, [0, 0, 1], placement.middle - places + 1e-9)
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    gaps, gains = rng.uniform(0.03, 0.25, (len(places), 1)), rng.uniform(0.3, 0.7, (len(places), 1))
    reflectors = np.hstack([places - gaps * normals, normals, gains])[rng.random(len(places)) < 0.5]
    bodies = (path - 0.33 * facing)[:, :2] if carried else None
    return Furniture(facing, bodies, cabinets[clear][:_CABINETS], scatterers, reflectors)


def microphone_response(frequencies: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A gain, a low cut and a high resonance, each a little different from one capsule to the next."""
    s, low, high = 1j * frequencies, rng.uniform(40, 120), rng.uniform(11000, 15000)
    return 10 ** rng.uniform(-0.15, 0.15) * s / (s + low) / (1 + s / (high * rng.uniform(1.2, 1.6)) + (s / high) ** 2)


def _detour(path: np.ndarray, end: np.ndarray, axis: np.ndarray, width: float, height: float) -> np.ndarray:
    """(path,) what an upright cylinder of radius `width` adds to the way, round its side or over its top."""
    to_start, to_end = path[:, :2] - axis, np.broadcast_to(end[:2] - axis, (len(path), 2))
    near, far = (np.maximum(np.linalg.norm(way, axis=1), width) for way in (to_start, to_end))
    arc = np.arccos(np.clip((to_start * to_end).sum(1) / (near * far), -1, 1))
    arc -= np.arccos(width / near) + np.arccos(width / far)
    straight, rise = np.linalg.norm(path - end, axis=1), path[:, 2] - end[2]
    around = np.hypot(np.sqrt(near**2 - width**2) + np.sqrt(far**2 - width**2) + width * arc, rise)
    over = np.hypot(near, height - path[:, 2]) + np.hypot(far, height - end[2])
    blocked = (arc > 0) & (path[:, 2] - rise * near / (near + far) < height)
    return np.where(blocked, np.maximum(np.minimum(around, over) - straight, 0), 0)
