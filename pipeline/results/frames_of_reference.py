"""Putting a geometry into a frame that people can use."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...stages.bundle_adjustment import LayoutComparison
from ...stages.core import Finding, Motion, aligned_error, best_motion, principal_frame, radius
from ...stages.fitting import DECISIVE
from ...stages.room import Plane
from ...stages.wording import length
from ..inputs import Input
from ..settings import FrameOptions

# The share of the array's radius by which three microphones must be out of line for the eye to tell their turn.
_PLAIN_TURN = 0.03


@dataclass(frozen=True)
class Frame:
    motion: Motion
    description: str
    mirror_ambiguous: bool
    findings: list[Finding]
    upright: bool = False

    def notes(self, options: FrameOptions) -> list[str | Finding]:
        if not self.mirror_ambiguous:
            return [self.description]
        remedies: tuple[str, ...] = ("give_frame", "give_upright")
        if self.upright and not options.clockwise:
            remedies = ("add_clockwise",)
        elif options.upright is not None or options.witness is not None:
            remedies = ("compare_plan",)
        elif options.axes or options.known:
            remedies = ("add_side",)
        return [self.description, Finding("mirror_ambiguous", remedies=remedies)]


def check_frame(options: FrameOptions, source: Input) -> None:
    """Refuse, before any work, a microphone that the input does not have."""
    for name in (*(options.axes or options.clockwise or ()), *options.known, options.witness, options.upright):
        if name not in (None, "source"):
            source.index_of(name, "frame")


def layout_frame(
    points: np.ndarray, sources: np.ndarray, comparison: LayoutComparison, options: FrameOptions, one_sided: bool
) -> Frame:
    """`points` (n, 3) are those of the comparison's drawing. It settles the handedness, unless it is flat.

    The sources of a `one_sided` array then go to the side where the coordinate across it is larger, or as told.
    """
    drawn = comparison.layout.points
    if not comparison.agrees:
        drawn = drawn * radius(points) / radius(drawn)
    motion, plane = best_motion(points, drawn, comparison.weights), principal_frame(drawn)
    normal = plane.rotation[:, 2] * np.sign(plane.rotation[np.abs(plane.rotation[:, 2]).argmax(), 2])
    flat = plane(drawn)[:, 2].std() < max(1.2 * np.median(comparison.sigmas) * comparison.agrees, 1e-3 * radius(drawn))
    # The nats by which the drawing favours this mirror image over the other.
    flat |= one_sided and 2 * comparison.weights @ (plane(drawn) * plane(motion(points)))[:, 2] < DECISIVE
    sided = one_sided or options.witness is not None
    if flat and sided and (np.median((motion(sources) - drawn.mean(0)) @ normal) < 0) != (options.down is not None):
        motion = _mirrored(motion, drawn.mean(0), normal)
    ambiguous = (flat and not sided) or comparison.twin is not None or not comparison.agrees
    # Of a flat array, the side that the user gives for the source settles what the layout left open.
    ambiguous |= comparison.layout.mirror_ambiguous and not (flat and options.witness is not None)
    return Frame(motion, "Frame: that of the layout.", bool(ambiguous), [])


def upright_frame(frame: Frame, points: np.ndarray, floor: Plane, walls: Sequence[Plane]) -> Frame:
    """The same frame, turned to put the floor at z = 0, with the first placed microphone above the origin.

    x points away from the best-heard wall, if there is one.
    """
    up, first = floor.normal @ frame.motion.rotation, points[np.isfinite(points[:, 0])][0]
    normals = [wall.normal @ frame.motion.rotation for wall in walls if abs(wall.normal @ floor.normal) < 0.2]
    along = next(axis for axis in (*normals, *np.eye(3)) if abs(axis @ up) < 0.9)
    east = (along - (along @ up) * up) / np.sqrt(1 - (along @ up) ** 2)
    rotation = frame.motion.rotation @ np.column_stack([east, np.cross(up, east), up])
    foot = first - (first @ floor.normal - floor.distance) * floor.normal
    description = "Frame: the floor is z = 0, with z upward, and the first placed microphone is above the origin."
    return replace(frame, motion=Motion(rotation, -foot @ rotation), description=description, upright=True)


def turned_clockwise(frame: Frame, points: np.ndarray, chosen: Sequence[int], sigma: float) -> Frame:
    """An upright frame, mirrored in y if need be, so that three of the points (channels, 3) run clockwise."""
    corners = frame.motion(points[list(chosen)]) * [1, 1, 0]
    sides = corners - np.roll(corners, 1, axis=0)
    # The triangle's least height, which is negative if it runs clockwise.
    height = np.cross(sides[0], sides[1])[2] / (np.linalg.norm(sides, axis=1).max() + 1e-12)
    if not abs(height) > max(3 * sigma, _PLAIN_TURN * radius(points)):
        return replace(frame, findings=[*frame.findings, Finding("clockwise_degenerate", remedies=("name_others",))])
    motion = _mirrored(frame.motion, np.zeros(3), np.eye(3)[1]) if height > 0 else frame.motion
    return replace(frame, motion=motion, mirror_ambiguous=False)


def _mirrored(motion: Motion, anchor: np.ndarray, normal: np.ndarray) -> Motion:
    mirror = np.eye(3) - 2 * np.outer(normal, normal)
    return Motion(motion.rotation @ mirror, (motion.shift - anchor) @ mirror + anchor)


def choose_frame(
    points: np.ndarray, sources: np.ndarray, sigma: float, options: FrameOptions, source: Input, one_sided: bool = False
) -> Frame:
    """`points` (channels, 3) has NaN rows where unplaced. A frame that cannot be had gives way to the default."""
    names = [channel.name for channel in source.channels]
    chosen = [source.index_of(name, "frame") for name in options.axes or options.known]
    if not chosen:
        return _default(points, sources, names, options, one_sided)
    targets = np.array(list(options.known.values())).reshape(-1, 3)
    placed = np.isfinite(points[chosen, 0])
    if options.known:
        chosen, targets = [k for k, ok in zip(chosen, placed) if ok], targets[placed]
    anchors, clear = points[chosen], max(3 * sigma, 0.005 * radius(points))
    spread = principal_frame(anchors)(anchors).std(0) if placed.sum() >= 3 else np.zeros(3)
    if spread[1] < clear:
        return replace(
            _default(points, sources, names, options, one_sided),
            findings=[Finding("frame_degenerate", "weak", remedies=("name_others",))],
        )

    findings = []
    if options.axes:
        motion = _axes(*anchors)
        description = "Frame: {} is the origin, {} lies on +x, and {} in the xy-plane.".format(
            *(names[k] for k in chosen)
        )
        normal, settled = np.array([0.0, 0.0, 1.0]), False
    else:
        motion, misfit = best_motion(anchors, targets), aligned_error(anchors, targets)
        description = f"Frame: fitted to {len(chosen)} known positions, which it misses by {length(misfit)} RMS."
        normal, settled = principal_frame(targets).rotation[:, 2], bool(spread[2] > max(clear, 2 * misfit))
        if misfit > max(5 * sigma, 0.03 * radius(points)):
            findings.append(Finding("known_positions_miss", "weak", (), {"distance": misfit}, ("check_known",)))
    witness = options.witness
    if not settled:
        # The witness decides between the two mirror images in the plane of the chosen microphones.
        anchor, normal = motion(anchors).mean(0), normal * (-1 if normal[2] < 0 else 1)
        seen = sources if witness in (None, "source") else points[[source.index_of(witness, "frame")]]
        height = float(np.median((motion(seen) - anchor) @ normal))
        if (height < 0) != (options.down is not None):
            motion = _mirrored(motion, anchor, normal)
        settled = witness is not None and abs(height) > clear and normal[2] > 0.1
        if witness is not None and not settled:
            findings.append(Finding("side_unclear", values={"witness": witness}, remedies=("name_another",)))
    return Frame(motion, description, not settled, findings)


def _axes(origin: np.ndarray, along: np.ndarray, beside: np.ndarray) -> Motion:
    x = (along - origin) / np.linalg.norm(along - origin)
    z = np.cross(x, beside - origin)
    z /= np.linalg.norm(z)
    rotation = np.column_stack([x, np.cross(z, x), z])
    return Motion(rotation, -origin @ rotation)


def _default(
    points: np.ndarray, sources: np.ndarray, names: list[str], options: FrameOptions, one_sided: bool
) -> Frame:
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
    plan = flat and np.abs(motion(sources)[:, 2]).max(initial=0) < 1e-6 * radius(points)
    told = options.witness == "source"
    by_source, below = flat or one_sided or told, told and options.down is not None
    if ((np.median(motion(sources)[:, 2]) if by_source else heights[above]) < 0) != below:
        motion = Motion(motion.rotation * [1, 1, -1], motion.shift * [1, 1, -1])
    description = (
        f"Frame: {names[origin]} is the origin, {names[along]} lies on +x, {names[beside]} in the xy-plane"
        + ("." if plan else f", and {'the source' if by_source else names[above]} at z {'<' if below else '>'} 0.")
    )
    return Frame(motion, description, not (told and one_sided), [])
