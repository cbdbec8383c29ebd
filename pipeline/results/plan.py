"""A result turned to be looked at, for the report, a notebook and the live view alike."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...stages.core import best_motion, evenly, is_flat, principal_frame, radius
from .records import ResultData, as_array

# The vertical part of a wall's normal, at most; and of a level array's, at least.
_UPRIGHT, _LEVEL = 0.3, 0.95
# Sources from beyond so many radii would shrink the array to a dot.
_FARTHEST = 6


@dataclass(frozen=True)
class Plan:
    """Of the placed microphones, in metres. All is turned by `turn` (3, 3), so that the viewer looks down z.

    numbers: (n,) channels. points, drawn: (n, 3), the latter NaN without a drawing. covariances: (n, 3, 3).
    sources: (k, 3). planes: (p, 4) the unit normal into the room, and the distance along it.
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
        """The corners (m, 3) of each surface. It ends at the others, or a little past the points."""
        inside = np.vstack([self.points, self.sources])
        margin = 0.15 * np.ptp(inside, axis=0).max()
        low, high = inside.min(0) - margin, inside.max(0) + margin
        box = np.column_stack([np.vstack([np.eye(3), -np.eye(3)]), np.r_[low, -high]])
        open_sides = [side for side in box if not (self.planes[:, :3] @ side[:3] > 1 - _UPRIGHT).any()]
        outlines = []
        for k, plane in enumerate(self.planes):
            along, across = 100 * margin * np.linalg.svd(plane[None, :3])[2][1:]
            centre = inside.mean(0) + (plane[3] - inside.mean(0) @ plane[:3]) * plane[:3]
            corners = centre + np.array([along, across, -along, -across])
            for bound in (*np.delete(self.planes, k, axis=0), *open_sides):
                # Parallel planes, such as a floor and a table, would hide each other.
                corners = corners if bound[:3] @ plane[:3] > _LEVEL else _clipped(corners, bound)
            outlines.append(corners)
        return outlines

    def edges(self, axes: Sequence[int] = (0, 1)) -> np.ndarray:
        """(n, 2, 2) the two ends of each surface that is seen edge on, in these two axes."""
        edges = []
        for plane, corners in zip(self.planes, self.outlines()):
            if len(corners) and np.linalg.norm(normal := plane[list(axes)]) ** 2 > 1 - _UPRIGHT**2:
                along = np.array([-normal[1], normal[0]]) / np.linalg.norm(normal)
                middle = (seen := corners[:, list(axes)]).mean(0)
                reach = (seen - middle) @ along
                edges.append(middle + np.outer([reach.min(), reach.max()], along))
        return np.reshape(edges, (-1, 2, 2))


def _clipped(corners: np.ndarray, bound: np.ndarray) -> np.ndarray:
    """The part of a convex polygon (m, 3) on the inner side of a plane, by Sutherland and Hodgman's method."""
    heights, kept = corners @ bound[:3] - bound[3], []
    for start, end, before, after in zip(corners, np.roll(corners, -1, 0), heights, np.roll(heights, -1)):
        if before >= 0:
            kept.append(start)
        if before * after < 0:
            kept.append(start + (end - start) * before / (before - after))
    return np.reshape(kept, (-1, 3))


def plan_of(result: ResultData, most_sources: int) -> Plan:
    """Of a result that has not failed."""
    rows = np.flatnonzero(np.isfinite(result.positions[:, 0])).tolist()
    points, sources = result.positions[rows], drawn_sources(result, most_sources)
    planes = np.array([(*surface.normal, surface.distance) for surface in result.surfaces]).reshape(-1, 4)
    if len(sources) and np.median(np.linalg.norm(sources - points.mean(0), axis=1)) > _FARTHEST * radius(points):
        sources, planes = sources[:0], planes[:0]
    turn, face_on = _view(result, points, sources, planes)
    covariances = np.array([result.microphones[k].covariance or np.zeros((3, 3)) for k in rows])
    return Plan(
        turn,
        np.array([result.microphones[k].channel or k + 1 for k in rows]),
        points @ turn,
        turn.T @ covariances @ turn,
        _drawing(result)[rows] @ turn,
        sources @ turn,
        np.column_stack([planes[:, :3] @ turn, planes[:, 3]]),
        face_on,
    )


def drawn_sources(result: ResultData, most: int) -> np.ndarray:
    """Source positions (n, 3), few enough to draw, without the far strays that would shrink all else to a dot."""
    sources = result.source_positions
    sources = sources[evenly(len(sources), most)]
    if not len(sources):
        return sources
    away = np.linalg.norm(sources - np.median(sources, axis=0), axis=1)
    return sources[away <= 2 * np.quantile(away, 0.9)]


def _drawing(result: ResultData) -> np.ndarray:
    """(microphones, 3) in the result's frame. One that the sound overruled is brought to the result's size."""
    if not result.layout:
        return np.nan * result.positions
    drawn = as_array([move.drawn if move else None for move in result.layout.moves])
    if result.layout.used and not any(result.config.get("frame", {}).get(key) for key in ("axes", "known", "upright")):
        return drawn
    drawn = drawn if result.layout.used else drawn * radius(result.positions) / radius(drawn)
    return best_motion(drawn, result.positions)(drawn)


def _view(result: ResultData, points: np.ndarray, sources: np.ndarray, planes: np.ndarray) -> tuple[np.ndarray, bool]:
    """A rotation (3, 3), and whether it is face on. A frame that the user chose is kept, if it shows the array."""
    frame, flat = result.config.get("frame", {}), len(points) > 3 and is_flat(points)
    chosen = frame.get("axes") or frame.get("known") or result.layout or result.task == "locate"
    if chosen or any(surface.kind == "floor" for surface in result.surfaces) or (flat and len(sources) <= 3):
        turn = np.eye(3)
    else:
        turn = _levelled(sources if len(sources) > 3 else points, planes[:, :3])
    if not flat or abs((front := principal_frame(points).rotation[:, 2]) @ turn[:, 2]) > _LEVEL:
        return turn, flat and not len(sources)
    heard = np.vstack(
        [result.source_positions - points.mean(0), as_array([way.direction for way in result.directions])]
    )
    front = -front if len(heard) and np.median(heard @ front) < 0 else front
    right = np.cross(turn[:, 2], front) / np.linalg.norm(np.cross(turn[:, 2], front))
    return np.column_stack([right, np.cross(front, right), front]), True


def _levelled(spread: np.ndarray, normals: np.ndarray) -> np.ndarray:
    """The rotation onto the surfaces, or else onto the plane in which the points (n, 3) mostly spread."""
    along, _, up = principal_frame(spread).rotation.T
    up = next(iter(normals[np.abs(normals @ up) > 0.85]), up)
    along = max(normals[np.abs(normals @ up) < _UPRIGHT], key=lambda normal: abs(normal @ along), default=along)
    along = along - (along @ up) * up
    along /= np.linalg.norm(along)
    return np.column_stack([along, np.cross(up, along), up])


def merged_labels(places: np.ndarray, numbers: np.ndarray, room: float) -> list[str]:
    """A label for each of the places (n, 2 or 3). Those within `room` of an earlier label join it, and get none."""
    groups = dict[int, list[int]]()
    for k, place in enumerate(places):
        first = next((other for other in groups if np.abs(places[other] - place).max() < room), k)
        groups.setdefault(first, []).append(int(numbers[k]))
    return [_group_label(groups[k]) if k in groups else "" for k in range(len(places))]


def _group_label(numbers: list[int]) -> str:
    if len(numbers) <= 2:
        return ",".join(map(str, numbers))
    return f"{numbers[0]}-{numbers[-1]}" if (np.diff(numbers) == 1).all() else f"{numbers[0]},.."
