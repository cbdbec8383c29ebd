"""The coordinate frames that a result can have, and whether each settles which mirror image the array is."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ....stages.bundle_adjustment import LayoutComparison
from ....stages.core import Finding, Motion, aligned_error, best_motion, principal_frame, radius
from ....stages.fitting import DECISIVE
from ....stages.room import Plane
from ...inputs import Input
from ...messages import LAYOUT_FRAME_NOTE, UPRIGHT_FRAME_NOTE, axes_frame_note, known_frame_note
from ...settings import FrameOptions

# The share of the array's radius by which three microphones must be out of line for the eye to tell their turn.
_VISIBLE_TURN = 0.03


@dataclass(frozen=True)
class Frame:
    """A coordinate frame for a result.

    motion: takes points from the fit's frame into this one.
    description: the note that tells the user what the frame is.
    mirror_ambiguous: whether the real array may be the mirror image of the one in this frame.
    findings: why the frame is not quite the one that was asked for.
    upright: whether the floor is z = 0.
    """

    motion: Motion
    description: str
    mirror_ambiguous: bool
    findings: list[Finding]
    upright: bool = False

    def notes(self, options: FrameOptions) -> list[str | Finding]:
        """List the frame's description and, if the mirror image is open, how to settle it."""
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
    """Raise `InputError`, before any work, if the options name a microphone that the input does not have."""
    for name in (
        *(options.axes or options.clockwise or ()),
        *options.known,
        options.witness,
        options.upright,
        options.corner,
    ):
        if name not in (None, "source"):
            source.index_of(name, "frame")


def layout_frame(
    points: np.ndarray, sources: np.ndarray, comparison: LayoutComparison, options: FrameOptions, one_sided: bool
) -> Frame:
    """Make the frame of a layout, which settles the mirror image unless the layout is flat.

    points: (n, 3), with a row for each of the comparison's.
    one_sided: whether all sources were put on one side of a flat array. They then go to the side where the
        coordinate across the array is larger, or to the other with `options.down`.
    """
    drawn = comparison.layout.points
    if not comparison.agrees:
        drawn = drawn * radius(points) / radius(drawn)
    motion = best_motion(points, drawn, comparison.weights)
    plane = principal_frame(drawn)
    normal = plane.rotation[:, 2] * np.sign(plane.rotation[np.abs(plane.rotation[:, 2]).argmax(), 2])
    layout_sigma = np.median(comparison.sigmas) if comparison.agrees else 0.0
    flat = plane(drawn)[:, 2].std() < max(1.2 * layout_sigma, 1e-3 * radius(drawn))
    # The log-likelihood ratio by which the layout favours this mirror image over the other.
    preference = 2 * comparison.weights @ (plane(drawn) * plane(motion(points)))[:, 2]
    flat |= one_sided and preference < DECISIVE
    has_side = one_sided or options.witness is not None
    if flat and has_side:
        is_below = np.median((motion(sources) - drawn.mean(0)) @ normal) < 0
        if is_below != (options.down is not None):
            motion = mirrored(motion, drawn.mean(0), normal)
    ambiguous = (flat and not has_side) or comparison.twin is not None or not comparison.agrees
    # Of a flat array, the side that the user gives for the source settles what the layout left open.
    ambiguous |= comparison.layout.mirror_ambiguous and not (flat and options.witness is not None)
    return Frame(motion, LAYOUT_FRAME_NOTE, bool(ambiguous), [])


def upright_frame(frame: Frame, points: np.ndarray, floor: Plane, walls: Sequence[Plane]) -> Frame:
    """Turn a frame to put the floor at z = 0, with the first placed microphone above the origin.

    x points away from the best-heard wall, if there is one.
    """
    up = floor.normal @ frame.motion.rotation
    normals = [wall.normal @ frame.motion.rotation for wall in walls if abs(wall.normal @ floor.normal) < 0.2]
    along = next(axis for axis in (*normals, *np.eye(3)) if abs(axis @ up) < 0.9)
    x = (along - (along @ up) * up) / np.sqrt(1 - (along @ up) ** 2)
    rotation = frame.motion.rotation @ np.column_stack([x, np.cross(up, x), up])
    first = points[np.isfinite(points[:, 0])][0]
    foot = first - (first @ floor.normal - floor.distance) * floor.normal
    return replace(frame, motion=Motion(rotation, -foot @ rotation), description=UPRIGHT_FRAME_NOTE, upright=True)


def clockwise_frame(frame: Frame, points: np.ndarray, chosen: Sequence[int], sigma: float) -> Frame:
    """Mirror an upright frame in y if need be, so that three `chosen` rows of the points run clockwise from above.

    sigma: the points' RMS error, in metres.
    """
    corners = frame.motion(points[list(chosen)]) * [1, 1, 0]
    sides = corners - np.roll(corners, 1, axis=0)
    # The triangle's least height, which is negative if it runs clockwise, and NaN if a corner is unplaced.
    height = np.cross(sides[0], sides[1])[2] / (np.linalg.norm(sides, axis=1).max() + 1e-12)
    if not abs(height) > max(3 * sigma, _VISIBLE_TURN * radius(points)):
        return replace(frame, findings=[*frame.findings, Finding("clockwise_degenerate", remedies=("name_others",))])
    motion = mirrored(frame.motion, np.zeros(3), np.eye(3)[1]) if height > 0 else frame.motion
    return replace(frame, motion=motion, mirror_ambiguous=False)


def mirrored(motion: Motion, anchor: np.ndarray, normal: np.ndarray) -> Motion:
    """Follow a motion by a reflection in the plane that goes through `anchor` and has this unit normal."""
    mirror = np.eye(3) - 2 * np.outer(normal, normal)
    return Motion(motion.rotation @ mirror, (motion.shift - anchor) @ mirror + anchor)


def choose_frame(
    points: np.ndarray, sources: np.ndarray, sigma: float, options: FrameOptions, source: Input, one_sided: bool = False
) -> Frame:
    """Make the frame that the options define by three microphones or by known positions, or else the default one.

    points: (channels, 3), with NaN where unplaced.
    sigma: their RMS error, in metres.
    one_sided: whether all sources were put on one side of a flat array.
    """
    names = [channel.name for channel in source.channels]
    chosen = [source.index_of(name, "frame") for name in options.axes or options.known]
    if not chosen:
        return _default_frame(points, sources, names, options, one_sided)
    targets = np.array(list(options.known.values())).reshape(-1, 3)
    placed = np.isfinite(points[chosen, 0])
    if options.known:
        chosen = [k for k, is_placed in zip(chosen, placed) if is_placed]
        targets = targets[placed]
    anchors = points[chosen]
    # A point must be this far from a line or a plane to count as off it.
    margin = max(3 * sigma, 0.005 * radius(points))
    _, breadth, thickness = principal_frame(anchors)(anchors).std(0) if placed.sum() >= 3 else np.zeros(3)
    if breadth < margin:
        return replace(
            _default_frame(points, sources, names, options, one_sided),
            findings=[Finding("frame_degenerate", "weak", remedies=("name_others",))],
        )

    findings = []
    if options.axes:
        motion = _motion_onto_axes(*anchors)
        description = axes_frame_note([names[k] for k in chosen])
        normal = np.array([0.0, 0.0, 1.0])
        settled = False
    else:
        motion = best_motion(anchors, targets)
        misfit = aligned_error(anchors, targets)
        description = known_frame_note(len(chosen), misfit)
        normal = principal_frame(targets).rotation[:, 2]
        settled = bool(thickness > max(margin, 2 * misfit))
        if misfit > max(5 * sigma, 0.03 * radius(points)):
            findings.append(Finding("known_positions_miss", "weak", (), {"distance": misfit}, ("check_known",)))
    if not settled:
        # The chosen microphones lie in a plane. What --up or --down names decides between the mirror images in it.
        reference = options.witness
        centre = motion(anchors).mean(0)
        if normal[2] < 0:
            normal = -normal
        off_plane = sources if reference in (None, "source") else points[[source.index_of(reference, "frame")]]
        height = float(np.median((motion(off_plane) - centre) @ normal))
        if (height < 0) != (options.down is not None):
            motion = mirrored(motion, centre, normal)
        # A plane that stands upright has no side that is above it.
        settled = reference is not None and abs(height) > margin and normal[2] > 0.1
        if reference is not None and not settled:
            findings.append(Finding("side_unclear", values={"witness": reference}, remedies=("name_another",)))
    return Frame(motion, description, not settled, findings)


def _motion_onto_axes(origin: np.ndarray, on_x: np.ndarray, in_plane: np.ndarray) -> Motion:
    """Find the motion that takes three points to the origin, the +x axis and the xy-plane."""
    x = (on_x - origin) / np.linalg.norm(on_x - origin)
    z = np.cross(x, in_plane - origin)
    z /= np.linalg.norm(z)
    rotation = np.column_stack([x, np.cross(z, x), z])
    return Motion(rotation, -origin @ rotation)


def _default_frame(
    points: np.ndarray, sources: np.ndarray, names: list[str], options: FrameOptions, one_sided: bool
) -> Frame:
    """Make the frame in which each axis goes to the first microphone that stands well clear of the axes before it."""

    def first_clear(distances: np.ndarray) -> int:
        return int(np.argmax(distances > 0.3 * np.nanmax(distances)))

    origin = int(np.argmax(np.isfinite(points[:, 0])))
    relative = points - points[origin]
    on_x = first_clear(np.linalg.norm(relative, axis=1))
    in_plane = first_clear(np.linalg.norm(np.cross(relative, relative[on_x]), axis=1))
    motion = _motion_onto_axes(points[origin], points[on_x], points[in_plane])

    heights, source_heights = motion(points)[:, 2], motion(sources)[:, 2]
    flat = np.nanmax(np.abs(heights)) < 1e-6 * radius(points)
    source_side_given = options.witness == "source"
    if flat or one_sided or source_side_given:
        off_plane, height = "source", np.median(source_heights)
    else:
        above = first_clear(np.abs(heights))
        off_plane, height = names[above], heights[above]
    below = source_side_given and options.down is not None
    if (height < 0) != below:
        motion = Motion(motion.rotation * [1, 1, -1], motion.shift * [1, 1, -1])
    is_2d = flat and np.abs(source_heights).max(initial=0) < 1e-6 * radius(points)
    description = axes_frame_note(
        [names[k] for k in (origin, on_x, in_plane)], None if is_2d else off_plane, below=below
    )
    return Frame(motion, description, not (source_side_given and one_sided), [])
