"""The plan view: a result turned so that it can be drawn in 2-D, in the report, a notebook or the terminal."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ....stages.core import best_motion, evenly, is_flat, principal_frame, radius
from ...records import ResultData, as_array

# A surface is seen edge on if its unit normal has at most this part along the line of sight (17 degrees).
_EDGE_ON_SINE = 0.3
# Two unit normals count as parallel from this cosine on (18 degrees).
_PARALLEL_COSINE = 0.95
# Sources from beyond so many of the array's radii would shrink it to a dot.
_FARTHEST_RADII = 6


@dataclass(frozen=True)
class PlanView:
    """The placed microphones and what is round them, in metres, turned so that the viewer looks down z.

    turn: (3, 3) the rotation from the result's frame.
    numbers: (n,) the channels' numbers.
    points, covariances: (n, 3) and (n, 3, 3), of the microphones.
    drawn: (n, 3) their positions in the layout; NaN without one.
    sources: (k, 3).
    planes: (p, 4) each surface's unit normal into the room, and its distance along that.
    face_on: whether it shows a flat array from the front, and not a room from above.
    """

    turn: np.ndarray
    numbers: np.ndarray
    points: np.ndarray
    covariances: np.ndarray
    drawn: np.ndarray
    sources: np.ndarray
    planes: np.ndarray
    face_on: bool

    def outlines(self) -> list[np.ndarray]:
        """Find the corners (m, 3) of each surface, which ends at the others or a little past the points."""
        inside = np.vstack([self.points, self.sources])
        margin = 0.15 * np.ptp(inside, axis=0).max()
        low, high = inside.min(0) - margin, inside.max(0) + margin
        box = np.column_stack([np.vstack([np.eye(3), -np.eye(3)]), np.r_[low, -high]])
        open_sides = [side for side in box if not (self.planes[:, :3] @ side[:3] > 1 - _EDGE_ON_SINE).any()]
        outlines = []
        for k, plane in enumerate(self.planes):
            along, across = 100 * margin * np.linalg.svd(plane[None, :3])[2][1:]
            centre = inside.mean(0) + (plane[3] - inside.mean(0) @ plane[:3]) * plane[:3]
            corners = centre + np.array([along, across, -along, -across])
            for bound in (*np.delete(self.planes, k, axis=0), *open_sides):
                # Parallel planes, such as a floor and a table, would hide each other.
                if bound[:3] @ plane[:3] <= _PARALLEL_COSINE:
                    corners = _clip_polygon(corners, bound)
            outlines.append(corners)
        return outlines

    def edges(self, axes: Sequence[int] = (0, 1)) -> np.ndarray:
        """Find the two ends (n, 2, 2) of each surface that is seen edge on in a drawing of these two axes."""
        edges = []
        for plane, corners in zip(self.planes, self.outlines()):
            normal = plane[list(axes)]
            if len(corners) and np.linalg.norm(normal) ** 2 > 1 - _EDGE_ON_SINE**2:
                along = np.array([-normal[1], normal[0]]) / np.linalg.norm(normal)
                projected = corners[:, list(axes)]
                middle = projected.mean(0)
                reach = (projected - middle) @ along
                edges.append(middle + np.outer([reach.min(), reach.max()], along))
        return np.reshape(edges, (-1, 2, 2))


def _clip_polygon(corners: np.ndarray, bound: np.ndarray) -> np.ndarray:
    """Clip a convex polygon (m, 3) to the inner side of a plane, by Sutherland and Hodgman's method."""
    heights = corners @ bound[:3] - bound[3]
    kept = []
    for start, end, before, after in zip(corners, np.roll(corners, -1, 0), heights, np.roll(heights, -1)):
        if before >= 0:
            kept.append(start)
        if before * after < 0:
            kept.append(start + (end - start) * before / (before - after))
    return np.reshape(kept, (-1, 3))


def plan_view(result: ResultData, most_sources: int) -> PlanView:
    """Make the plan view of a result that has not failed, with at most so many of its sources."""
    rows = np.flatnonzero(np.isfinite(result.positions[:, 0])).tolist()
    points = result.positions[rows]
    sources = drawn_sources(result, most_sources)
    planes = np.array([(*surface.normal, surface.distance) for surface in result.surfaces]).reshape(-1, 4)
    if len(sources) and np.median(np.linalg.norm(sources - points.mean(0), axis=1)) > _FARTHEST_RADII * radius(points):
        sources, planes = sources[:0], planes[:0]
    turn, face_on = _view(result, points, sources, planes)
    covariances = np.array([result.microphones[k].covariance or np.zeros((3, 3)) for k in rows])
    return PlanView(
        turn,
        np.array([result.microphones[k].channel or k + 1 for k in rows]),
        points @ turn,
        turn.T @ covariances @ turn,
        _layout_positions(result)[rows] @ turn,
        sources @ turn,
        np.column_stack([planes[:, :3] @ turn, planes[:, 3]]),
        face_on,
    )


def drawn_sources(result: ResultData, most: int) -> np.ndarray:
    """Pick at most so many source positions (n, 3) to draw, without far outliers, which would shrink the rest."""
    sources = result.source_positions
    sources = sources[evenly(len(sources), most)]
    if not len(sources):
        return sources
    away = np.linalg.norm(sources - np.median(sources, axis=0), axis=1)
    return sources[away <= 2 * np.quantile(away, 0.9)]


def _layout_positions(result: ResultData) -> np.ndarray:
    """Bring the layout's positions (microphones, 3) into the result's frame; and to its size, if not used."""
    if not result.layout:
        return np.nan * result.positions
    drawn = as_array([move.drawn if move else None for move in result.layout.moves])
    if result.layout.used and not any(result.config.get("frame", {}).get(key) for key in ("axes", "known", "upright")):
        return drawn
    if not result.layout.used:
        drawn = drawn * radius(result.positions) / radius(drawn)
    return best_motion(drawn, result.positions)(drawn)


def _view(result: ResultData, points: np.ndarray, sources: np.ndarray, planes: np.ndarray) -> tuple[np.ndarray, bool]:
    """Choose the rotation (3, 3) for the view, and tell whether it shows a flat array face on.

    A frame that the user chose is kept, unless it would show a flat array from the side.
    """
    frame = result.config.get("frame", {})
    flat = len(points) > 3 and is_flat(points)
    # With --upright the frame is the user's only if a floor was found, which the next line tests.
    chosen = frame.get("axes") or frame.get("known") or result.layout or result.task == "locate"
    if chosen or any(surface.kind == "floor" for surface in result.surfaces) or (flat and len(sources) <= 3):
        turn = np.eye(3)
    else:
        turn = _levelling_rotation(sources if len(sources) > 3 else points, planes[:, :3])
    if not flat:
        return turn, False
    front = principal_frame(points).rotation[:, 2]
    if abs(front @ turn[:, 2]) > _PARALLEL_COSINE:
        return turn, not len(sources)
    directions = as_array([source.direction for source in result.directions])
    to_sources = np.vstack([result.source_positions - points.mean(0), directions])
    if len(to_sources) and np.median(to_sources @ front) < 0:
        front = -front
    right = np.cross(turn[:, 2], front) / np.linalg.norm(np.cross(turn[:, 2], front))
    return np.column_stack([right, np.cross(front, right), front]), True


def _levelling_rotation(points: np.ndarray, normals: np.ndarray) -> np.ndarray:
    """Find the rotation onto the surfaces' normals (p, 3), or else onto the principal axes of the points (n, 3)."""
    along, _, up = principal_frame(points).rotation.T
    up = next(iter(normals[np.abs(normals @ up) > 0.85]), up)  # a floor or ceiling, within about 30 degrees
    along = max(normals[np.abs(normals @ up) < _EDGE_ON_SINE], key=lambda normal: abs(normal @ along), default=along)
    along = along - (along @ up) * up
    along /= np.linalg.norm(along)
    return np.column_stack([along, np.cross(up, along), up])


def merged_labels(places: np.ndarray, numbers: np.ndarray, spacing: float) -> list[str]:
    """Label each of the places (n, 2 or 3) with its number, without labels piling up.

    A place within `spacing` of an earlier label joins that one, and gets an empty label itself.
    """
    groups = dict[int, list[int]]()
    for k, place in enumerate(places):
        first = next((other for other in groups if np.abs(places[other] - place).max() < spacing), k)
        groups.setdefault(first, []).append(int(numbers[k]))
    return [_group_label(groups[k]) if k in groups else "" for k in range(len(places))]


def _group_label(numbers: list[int]) -> str:
    if len(numbers) <= 2:
        return ",".join(map(str, numbers))
    return f"{numbers[0]}-{numbers[-1]}" if (np.diff(numbers) == 1).all() else f"{numbers[0]},.."
