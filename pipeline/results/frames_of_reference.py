"""Putting a geometry into a frame that people can use."""

from dataclasses import dataclass

import numpy as np

from ...stages.core import Finding, Motion, aligned_error, best_motion, length, principal_frame, radius
from ..inputs import Input
from ..settings import FrameOptions

_MIRROR = (
    "Sound cannot tell an array from its mirror image. To settle that, give --frame with --up or --down, "
    "or --known for four microphones that are not in one plane."
)


@dataclass(frozen=True)
class Frame:
    motion: Motion
    description: str
    mirror_ambiguous: bool
    findings: list[Finding]

    @property
    def notes(self) -> list[str]:
        return [self.description, *[_MIRROR] * self.mirror_ambiguous]


def check_frame(options: FrameOptions, source: Input) -> None:
    """Refuse, before any work, a microphone that the input does not have."""
    for name in (*(options.axes or ()), *options.known, options.up, options.down):
        if name not in (None, "source"):
            source.index_of(name, "frame")


def choose_frame(points: np.ndarray, sources: np.ndarray, sigma: float, options: FrameOptions, source: Input) -> Frame:
    """`points` (channels, 3) has NaN rows where unplaced. A frame that cannot be had gives way to the default."""
    names = [channel.name for channel in source.channels]
    chosen = [source.index_of(name, "frame") for name in options.axes or options.known]
    if not chosen:
        return _default(points, sources, names, [])
    targets = np.array(list(options.known.values())).reshape(-1, 3)
    placed = np.isfinite(points[chosen, 0])
    if options.known:
        chosen, targets = [k for k, ok in zip(chosen, placed) if ok], targets[placed]
    own, clear = points[chosen], max(3 * sigma, 0.005 * radius(points))
    spread = principal_frame(own)(own).std(0) if placed.sum() >= 3 else np.zeros(3)
    if spread[1] < clear:
        problem = "The frame's microphones are unplaced or in one line, so the default frame is used."
        return _default(points, sources, names, [Finding("weak", problem, "Name others.")])

    findings = []
    if options.axes:
        motion = _axes(*own)
        description = "Frame: {} is the origin, {} lies on +x, and {} in the xy-plane.".format(
            *(names[k] for k in chosen)
        )
        normal, settled = np.array([0.0, 0.0, 1.0]), False
    else:
        motion, misfit = best_motion(own, targets), aligned_error(own, targets)
        description = f"Frame: fitted to {len(chosen)} known positions, which it misses by {length(misfit)} RMS."
        normal, settled = principal_frame(targets).rotation[:, 2], bool(spread[2] > max(clear, 2 * misfit))
        if misfit > max(5 * sigma, 0.03 * radius(points)):
            advice = "Check them, their units and the speed of sound."
            findings.append(Finding("weak", f"The known positions miss the result by {length(misfit)}.", advice))
    witness = options.down if options.up is None else options.up
    if not settled:
        # The witness decides between the two mirror images in the plane of the chosen microphones.
        anchor, normal = motion(own).mean(0), normal * (-1 if normal[2] < 0 else 1)
        seen = sources if witness in (None, "source") else points[[source.index_of(witness, "frame")]]
        height = float(np.median((motion(seen) - anchor) @ normal))
        if (height < 0) != (options.down is not None):
            mirror = np.eye(3) - 2 * np.outer(normal, normal)
            motion = Motion(motion.rotation @ mirror, (motion.shift - anchor) @ mirror + anchor)
        settled = witness is not None and abs(height) > clear and normal[2] > 0.1
        if witness is not None and not settled:
            problem = f"'{witness}' is not clearly above or below the frame's plane."
            findings.append(Finding("ok", problem, "Name another for --up or --down."))
    return Frame(motion, description, not settled, findings)


def _axes(origin: np.ndarray, along: np.ndarray, beside: np.ndarray) -> Motion:
    x = (along - origin) / np.linalg.norm(along - origin)
    z = np.cross(x, beside - origin)
    z /= np.linalg.norm(z)
    rotation = np.column_stack([x, np.cross(z, x), z])
    return Motion(rotation, -origin @ rotation)


def _default(points: np.ndarray, sources: np.ndarray, names: list[str], findings: list[Finding]) -> Frame:
    """Each axis goes to the first microphone that stands well clear of the axes before it."""

    def first_clear(distances: np.ndarray) -> int:
        return int(np.argmax(distances > 0.3 * np.nanmax(distances)))

    origin = int(np.argmax(np.isfinite(points[:, 0])))
    relative = points - points[origin]
    along = first_clear(np.linalg.norm(relative, axis=1))
    beside = first_clear(np.linalg.norm(np.cross(relative, relative[along]), axis=1))
    motion = _axes(points[origin], points[along], points[beside])
    heights = motion(points)[:, 2]
    flat = np.nanmax(np.abs(heights)) < 1e-6 * radius(points)
    above = first_clear(np.abs(heights))
    if (np.median(motion(sources)[:, 2]) if flat else heights[above]) < 0:
        motion = Motion(motion.rotation * [1, 1, -1], motion.shift * [1, 1, -1])
    description = (
        f"Frame: {names[origin]} is the origin, {names[along]} lies on +x, {names[beside]} in the xy-plane, "
        f"and {'the source' if flat else names[above]} at z > 0."
    )
    return Frame(motion, description, True, findings)
