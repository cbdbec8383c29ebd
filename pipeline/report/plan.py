"""Build the plan and the elevation, by which users can recognise their room."""

from typing import Any

import numpy as np

from ..results import BLUE, GREEN, GREY, ORANGE, PlanView, Result, merged_labels, plan_view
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

# The cosine from which on a direction counts as one of the result's axes.
_ALIGNED_COSINE = 0.999


def plan_and_elevation(result: Result) -> list[Figure]:
    """Plot the result from above and from the side, or face on and edge on for an upright board."""
    plan = plan_view(result, MOST_POINTS)
    names = axis_names(plan)
    magnification = error_magnification(result)
    caption = ""
    if not _is_along_axes(plan) and not plan.face_on:
        caption += "Turned to look level, so not in the result's axes, and perhaps upside down. "
    if magnification:
        caption += f"Ellipses show one standard deviation, magnified {magnification:g} times."
    titles = ("Face on", "Edge on") if plan.face_on else ("Plan", "Elevation")
    figures = []
    for title, axes in zip(titles, ([0, 1], [0, 2])):
        across, up = (titled_axis(f"{names[axis]} (m)", zeroline=False) for axis in axes)
        layout = figure_layout(None, xaxis=across, yaxis={**up, "scaleanchor": "x"})
        traces = _traces(plan, axes, magnification, hover_names(result))
        figures.append(Figure(title, caption, "half", [trace for trace in traces if any(trace["x"])], layout))
    return figures


def _is_along_axes(plan: PlanView) -> bool:
    """Check whether each axis of the view is one of the result's."""
    return bool(np.abs(plan.turn).max(0).min() >= _ALIGNED_COSINE)


def axis_names(plan: PlanView) -> list[str]:
    """Name the view's three axes: as the result's, such as "x" or "-y", if they lie along those, and else in words."""
    if not _is_along_axes(plan):
        return ["along", "across", "depth" if plan.face_on else "height"]
    nearest = np.abs(plan.turn).argmax(0)
    cosines = plan.turn[nearest, range(3)]
    return [("-" if cosine < 0 else "") + "xyz"[axis] for axis, cosine in zip(nearest, cosines)]


def _traces(plan: PlanView, axes: list[int], magnification: float, names: list[str]) -> list[Trace]:
    """Build the traces of one view, along two of the plan's axes. `names` are the microphones'."""
    points, sources, drawn, edges = plan.points[:, axes], plan.sources[:, axes], plan.drawn[:, axes], plan.edges(axes)
    width = np.ptp(np.vstack([points, sources, *edges]), axis=0).max()
    labels: Trace = {"text": merged_labels(points, plan.numbers, LABEL_SHARE * width), "hovertext": names}
    labels |= {"textposition": "top center", "textfont": {"size": 13 if len(points) < 24 else 10}, "cliponaxis": False}
    spreads = magnification**2 * plan.covariances[:, axes][:, :, axes]
    ellipses = np.array([_ellipse(point, spread) for point, spread in zip(points, spreads) if spread.any()])
    return [
        scatter_trace(sources, "source", mode="markers", marker={"size": 3, "color": BLUE, "opacity": 0.45}),
        line_trace(edges, "surfaces", GREY, 4),
        line_trace(ellipses, "error", ORANGE, 1),
        line_trace(np.stack([drawn, points], 1)[np.isfinite(drawn[:, 0])], "shift", GREEN, 1) | {"showlegend": False},
        scatter_trace(drawn, "drawing", mode="markers", marker={"size": 11, "color": GREEN, "symbol": "circle-open"}),
        scatter_trace(points, "microphones", mode="markers+text", marker={"size": 7, "color": ORANGE}, **labels),
    ]


def scatter_trace(points: np.ndarray, name: str, **style: Any) -> Trace:
    """Make a trace of points (n, 2)."""
    return {"name": name, "x": plain_numbers(points[:, 0]), "y": plain_numbers(points[:, 1]), **style}


def line_trace(lines: np.ndarray, name: str, colour: str, width: float) -> Trace:
    """Make one trace of several lines (n, points, 2). A row of NaN ends each."""
    parted = np.reshape([[*line, (np.nan, np.nan)] for line in lines], (-1, 2))
    return scatter_trace(parted, name, mode="lines", line={"color": colour, "width": width}, hoverinfo="skip")


def _ellipse(centre: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """Compute points (n, 2) on the ellipse of one standard deviation."""
    variances, axes = np.linalg.eigh(covariance)
    angles = np.linspace(0, 2 * np.pi, 25)
    return centre + np.column_stack([np.cos(angles), np.sin(angles)]) * np.sqrt(np.abs(variances)) @ axes.T
