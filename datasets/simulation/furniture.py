"""Simulate what a lived-in room adds: shadows, scattering, nearby reflectors, and imperfect transducers."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...stages.core import ranges
from .placement import Placement
from .scene import Scene

# In Hz. Shadows and the source's directivity are computed for each of these bands.
BAND_CENTRES = np.array([500.0, 1700.0, 5000.0])
# In metres. The person who carries the source is an upright cylinder.
_BODY_RADIUS = 0.2
_BODY_HEIGHT = 1.75
# In metres. Sound that leaves backwards bends round a loudspeaker of this size.
_SPEAKER_RADIUS = 0.04
# How many of each a room gets. Cabinets are fewer if there is no free floor for them.
_CABINETS = 3
_SCATTERERS = 8


@dataclass(frozen=True)
class Furniture:
    """The obstacles in a room. Lengths are in metres, and `path` counts the points of the source's path.

    facing: (path, 3) the direction in which the source points.
    bodies: (path, 2) where the person who carries it stands, or None for a stand or a mouth.
    cabinets: (n, 4) x, y, radius and height.
    scatterers: (n, 4) x, y, z and strength.
    reflectors: (n, 7) a point beside a microphone, the normal there, and the reflection's gain.
    """

    facing: np.ndarray
    bodies: np.ndarray | None
    cabinets: np.ndarray
    scatterers: np.ndarray
    reflectors: np.ndarray

    def direct(self, path: np.ndarray, microphone: np.ndarray, speed: float) -> tuple[np.ndarray, np.ndarray]:
        """Compute the direct sound's detour round obstacles (path,), and its gain in each band (bands, path)."""
        detours = np.zeros(len(path))
        for x, y, radius, height in self.cabinets:
            detours += _detour(path, microphone, np.array([x, y]), radius, height)
        if self.bodies is not None:
            detours += _detour(path, microphone, self.bodies, _BODY_RADIUS, _BODY_HEIGHT)
        # Maekawa's screen: the loss grows with the detour in half wavelengths.
        gains = (1 + 14 * detours * BAND_CENTRES[:, None] / speed) ** -0.5
        cosines = self.cosines(path, microphone)
        behind = np.maximum(np.arccos(cosines) - np.pi / 2, 0)
        directivity = 1 - np.array([[0.1], [0.25], [0.38]]) * (1 - cosines)
        return detours + _SPEAKER_RADIUS * (behind - np.sin(behind)), gains * directivity

    def cosines(self, path: np.ndarray, towards: np.ndarray) -> np.ndarray:
        """Compute the cosine (path,) of the angle between the source's axis and the direction to a point."""
        rays = towards - path
        return np.clip((rays * self.facing).sum(1) / (np.linalg.norm(rays, axis=1) + 1e-9), -1, 1)

    def side_paths(self, path: np.ndarray, microphone: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Yield the length and gain (path,) of the ray by each scatterer, and by each reflector near the microphone."""
        for *point, strength in self.scatterers:
            out = np.linalg.norm(path - point, axis=1)
            back = np.linalg.norm(microphone - point)
            yield out + back, strength / (np.maximum(out, 0.5) * max(back, 0.5))
        for point, normal, (gain,) in (np.split(row, [3, 6]) for row in self.reflectors):
            height = (microphone - point) @ normal
            if height > 0 and np.linalg.norm(microphone - point) < 0.5:
                lengths = np.linalg.norm(path - (microphone - 2 * height * normal), axis=1)
                yield lengths, gain * np.clip(4 * (path - point) @ normal, 0, 1) / np.maximum(lengths, 0.05)


def furnish(scene: Scene, placement: Placement, path: np.ndarray, rng: np.random.Generator) -> Furniture:
    """Place random cabinets, scatterers and reflectors, and turn the source along its path (n, 3)."""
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
    # Half of the places where microphones stand get a reflector: a table below, or a shelf or screen beside.
    places = microphones[~np.tril(ranges(microphones, microphones) < 0.5, -1).any(1)]
    normals = np.where(rng.random((len(places), 1)) < 0.5, [0, 0, 1], placement.middle - places + 1e-9)
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    gaps = rng.uniform(0.03, 0.25, (len(places), 1))
    gains = rng.uniform(0.3, 0.7, (len(places), 1))
    reflectors = np.hstack([places - gaps * normals, normals, gains])[rng.random(len(places)) < 0.5]
    bodies = (path - 0.33 * facing)[:, :2] if carried else None
    return Furniture(facing, bodies, cabinets[clear][:_CABINETS], scatterers, reflectors)


def microphone_response(frequencies: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Draw one capsule's complex frequency response: a gain, a low cut and a high resonance."""
    s = 1j * frequencies
    low = rng.uniform(40, 120)
    high = rng.uniform(11000, 15000)
    return 10 ** rng.uniform(-0.15, 0.15) * s / (s + low) / (1 + s / (high * rng.uniform(1.2, 1.6)) + (s / high) ** 2)


def _detour(path: np.ndarray, end: np.ndarray, axis: np.ndarray, radius: float, height: float) -> np.ndarray:
    """Compute the length (path,) that an upright cylinder adds to the ray to `end`, round its side or over its top."""
    to_start = path[:, :2] - axis
    to_end = np.broadcast_to(end[:2] - axis, (len(path), 2))
    near, far = (np.maximum(np.linalg.norm(way, axis=1), radius) for way in (to_start, to_end))
    arc = np.arccos(np.clip((to_start * to_end).sum(1) / (near * far), -1, 1))
    arc -= np.arccos(radius / near) + np.arccos(radius / far)
    straight = np.linalg.norm(path - end, axis=1)
    rise = path[:, 2] - end[2]
    around = np.hypot(np.sqrt(near**2 - radius**2) + np.sqrt(far**2 - radius**2) + radius * arc, rise)
    over = np.hypot(near, height - path[:, 2]) + np.hypot(far, height - end[2])
    blocked = (arc > 0) & (path[:, 2] - rise * near / (near + far) < height)
    return np.where(blocked, np.maximum(np.minimum(around, over) - straight, 0), 0)
