"""Build the 3-D view of the result in its room, from parts that other 3-D views share."""

from typing import Any

import numpy as np

from ..results import (
    GREEN,
    GREY,
    ORANGE,
    Result,
    merged_labels,
    plan_view,
)
from .plan import axis_names
from .plotting import (
    LABEL_SHARE,
    MOST_POINTS,
    Figure,
    Trace,
    error_magnification,
    figure_layout,
    hover_names,
    plain_numbers,
    titled_axis,
)

# The camera's position, from which a box whose diagonal is 1 fills the figure, with room for its axes' labels.
EYE = (0.55, -1.0, 0.6)
# The same for an array that is shown face on.
_FACING_EYE = (0.0, -0.6, 1.25)


def room_in_space(result: Result) -> Figure:
    """Plot the microphones with their error ellipsoids, the source's path, and the surfaces."""
    plan = plan_view(result, MOST_POINTS)
    magnification = error_magnification(result)
    outlines = [corners for corners in plan.outlines() if len(corners)]
    shown = np.vstack([plan.points, plan.sources, plan.drawn, *outlines])
    label_width = LABEL_SHARE * (np.nanmax(shown, axis=0) - np.nanmin(shown, axis=0)).max()
    labels: Trace = {"text": merged_labels(plan.points, plan.numbers, label_width), "hovertext": hover_names(result)}
    ellipsoids = [
        _ellipsoid(point, magnification**2 * covariance)
        for point, covariance in zip(plan.points, plan.covariances)
        if covariance.any()
    ]
    traces = [
        point_trace(plan.sources, "source, dark to light in time", list(range(len(plan.sources))), 1.6),
        point_trace(plan.drawn, "drawing", GREEN, 6, "circle-open"),
        point_trace(plan.points, "microphones", ORANGE, 3.5, mode="markers+text", **labels),
        *(trace for corners in outlines for trace in _surface(corners)),
        *({"type": "mesh3d", "alphahull": 0, "opacity": 0.3, "color": ORANGE, **_unnamed(e)} for e in ellipsoids),
    ]
    caption = f"Ellipsoids show one standard deviation, magnified {magnification:g} times. " if ellipsoids else ""
    layout = scene_layout(np.vstack([shown, *ellipsoids]), axis_names(plan), _FACING_EYE if plan.face_on else EYE)
    return Figure("In 3-D", f"{caption}Drag to turn.", "half", [trace for trace in traces if any(trace["x"])], layout)


def scene_layout(shown: np.ndarray, names: list[str], eye: tuple[float, float, float]) -> dict[str, Any]:
    """Lay out a box round the points (n, 3), with one scale on all axes. A thin side is widened, to hold its labels."""
    low, high = np.nanmin(shown, axis=0), np.nanmax(shown, axis=0)
    sides = 1.04 * np.maximum(high - low, 0.2 * (high - low).max())
    counts = np.ceil(6 * sides / sides.max()).astype(int).tolist()
    axes = {
        f"{axis}axis": titled_axis(f"{name} (m)", range=[middle - side / 2, middle + side / 2], nticks=ticks)
        for axis, name, middle, side, ticks in zip("xyz", names, (low + high) / 2, sides, counts)
    }
    shape = dict(zip("xyz", sides / np.linalg.norm(sides)))
    camera = {"eye": dict(zip("xyz", eye)), "center": {"z": -0.1}}
    return figure_layout(None, scene={"aspectmode": "manual", "aspectratio": shape, "camera": camera, **axes})


def _coordinates(points: np.ndarray) -> Trace:
    return dict(zip("xyz", map(plain_numbers, points.T)))


def _unnamed(points: np.ndarray) -> Trace:
    """Give a trace these points (n, 3), but no legend and no hover text."""
    return {"hoverinfo": "skip", "showlegend": False, **_coordinates(points)}


def point_trace(points: np.ndarray, name: str, colour: Any, size: float, symbol: str = "circle", **more: Any) -> Trace:
    """Make a trace of markers at points (n, 3)."""
    marker = {"size": size, "color": colour, "symbol": symbol, "colorscale": "Viridis"}
    return {"type": "scatter3d", "mode": "markers", "name": name, "marker": marker, **_coordinates(points), **more}


def _surface(corners: np.ndarray) -> list[Trace]:
    """Make the traces of a convex polygon (n, 3): a fan of triangles, and its outline."""
    count = len(corners)
    fan = {"i": [0] * (count - 2), "j": list(range(1, count - 1)), "k": list(range(2, count))}
    line = {"mode": "lines", "line": {"color": GREY, "width": 3}}
    return [
        {"type": "mesh3d", "opacity": 0.1, "color": GREY, **fan, **_unnamed(corners)},
        {"type": "scatter3d", **line, **_unnamed(np.vstack([corners, corners[:1]]))},
    ]


def _ellipsoid(centre: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """Compute points (n, 3) on the ellipsoid of one standard deviation."""
    azimuth, polar = np.meshgrid(np.linspace(0, 2 * np.pi, 12, endpoint=False), np.linspace(0.2, np.pi - 0.2, 7))
    sphere = np.stack([np.cos(azimuth) * np.sin(polar), np.sin(azimuth) * np.sin(polar), np.cos(polar)], -1).reshape(
        -1, 3
    )
    variances, axes = np.linalg.eigh(covariance)
    # A planar fit's ellipsoid is flat, and a flat hull cannot be drawn.
    return centre + (sphere * np.sqrt(np.maximum(variances, 0.003 * variances.max()))) @ axes.T
