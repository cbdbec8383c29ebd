"""The plan and the elevation, which answer "is that my room?"."""

from typing import Any

import numpy as np

from ...stages.core import principal_frame, radius
from ..jobs import Run
from ..results import Result, as_array
from .plotting import (
    BLUE,
    GREY,
    ORANGE,
    Figure,
    Trace,
    drawn_sources,
    error_magnification,
    figure_layout,
    plain_numbers,
    safe_label,
    titled_axis,
)

_UPRIGHT = 0.3


def plan_and_elevation(run: Run) -> list[Figure]:
    result, sources = run.result, drawn_sources(run)
    placed = [microphone for microphone in result.microphones if microphone.position]
    points = as_array([microphone.position for microphone in placed])
    if len(sources) and np.median(np.linalg.norm(sources - points.mean(0), axis=1)) > 6 * radius(points):
        sources = sources[:0]  # they would shrink a small array to a dot
    turn = _view(result, points, sources)
    caption = (
        ""
        if np.array_equal(turn, np.eye(3))
        else "Turned to look level, so not in the result's axes, and perhaps upside down. "
    )
    planes = [(np.array(surface.normal) @ turn, surface.distance) for surface in result.surfaces] * bool(len(sources))
    points, sources, figures = points @ turn, sources @ turn, []
    magnification = error_magnification(result) if any(microphone.covariance for microphone in placed) else None
    caption += f"Ellipses show one standard deviation, magnified {magnification:g} times." if magnification else ""
    for title, axes in (("Plan", [0, 1]), ("Elevation", [0, 2])):
        labels: Trace = {
            "text": [str(microphone.channel) for microphone in placed],
            "hovertext": [safe_label(microphone.name) for microphone in placed],
        }
        labels |= {"textposition": "top center", "textfont": {"size": 13 if len(placed) < 24 else 9}}
        ellipses = [
            _ellipse(
                point[axes],
                (turn.T @ np.array(microphone.covariance) @ turn)[np.ix_(axes, axes)] * (magnification or 1) ** 2,
            )
            for point, microphone in zip(points, placed)
            if microphone.covariance
        ]
        traces = [
            _flat(sources[:, axes], "source", mode="markers", marker={"size": 3, "color": BLUE, "opacity": 0.45}),
            _flat(
                _edges(planes, np.vstack([points, sources]), axes),
                "surfaces",
                mode="lines",
                line={"color": GREY, "width": 4},
            ),
            _flat(
                np.vstack([np.empty((0, 2)), *ellipses]),
                "error",
                mode="lines",
                line={"color": ORANGE, "width": 1},
                hoverinfo="skip",
            ),
            _flat(points[:, axes], "microphones", mode="markers+text", marker={"size": 7, "color": ORANGE}, **labels),
        ]
        across, up = (titled_axis(f"{'xyz'[axis]} (m)", zeroline=False) for axis in axes)
        layout = figure_layout(420, xaxis=across, yaxis={**up, "scaleanchor": "x"})
        figures.append(Figure(title, caption, "half", [trace for trace in traces if trace["x"]], layout))
    return figures


def _view(result: Result, points: np.ndarray, sources: np.ndarray) -> np.ndarray:
    """A rotation (3, 3). A frame that the user chose is kept; any other is turned onto the surfaces or the path."""
    frame = result.config.get("frame", {})
    chosen = frame.get("axes") or frame.get("known") or result.layout or result.task == "locate"
    if chosen or any(surface.kind == "floor" for surface in result.surfaces):
        return np.eye(3)
    along, _, up = principal_frame(sources if len(sources) > 3 else points).rotation.T
    normals = np.array([surface.normal for surface in result.surfaces]).reshape(-1, 3)
    up = next(iter(normals[np.abs(normals @ up) > 0.85]), up)
    along = max(normals[np.abs(normals @ up) < _UPRIGHT], key=lambda normal: abs(normal @ along), default=along)
    along = along - (along @ up) * up
    along /= np.linalg.norm(along)
    return np.column_stack([along, np.cross(up, along), up])


def _flat(points: np.ndarray, name: str, **style: Any) -> Trace:
    return {"name": name, "x": plain_numbers(points[:, 0]), "y": plain_numbers(points[:, 1]), **style}


def _ellipse(centre: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """Its outline, and a row of NaN that ends the line."""
    variances, axes = np.linalg.eigh(covariance)
    angles = np.append(np.linspace(0, 2 * np.pi, 25), np.nan)
    return centre + np.column_stack([np.cos(angles), np.sin(angles)]) * np.sqrt(np.abs(variances)) @ axes.T


def _edges(planes: list[tuple[np.ndarray, float]], inside: np.ndarray, axes: list[int]) -> np.ndarray:
    """Lines (n, 2), parted by NaN, for the planes seen edge on.

    Each ends at the others, or a little past the points.
    """
    centre, lines = inside.mean(0), [np.empty((0, 2))]
    reach = 1.3 * np.linalg.norm(inside - centre, axis=1).max() + 1
    for normal, distance in planes:
        if (size := np.linalg.norm(normal[axes])) > np.sqrt(1 - _UPRIGHT**2):
            across, along = np.zeros((2, 3))
            across[axes], along[axes] = normal[axes] / size, normal[axes[::-1]] * [-1, 1] / size
            line = (
                centre + (distance - normal @ centre) / size * across + np.linspace(-reach, reach, 400)[:, None] * along
            )
            line = line[np.all([line @ inward > far - 0.02 for inward, far in planes], axis=0)]
            lines += [line[[0, -1]][:, axes], np.full((1, 2), np.nan)] if len(line) else []
    return np.vstack(lines)
