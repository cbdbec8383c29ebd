"""The plan and the elevation, which answer "is that my room?"."""

from typing import Any

import numpy as np

from ..results import BLUE, GREEN, GREY, ORANGE, Plan, Result, merged_labels, plan_of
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
_ALIGNED = 0.999


def plan_and_elevation(result: Result) -> list[Figure]:
    plan = plan_of(result, MOST_POINTS)
    names, magnification = axis_names(plan), error_magnification(result)
    turned = "Turned to look level, so not in the result's axes, and perhaps upside down. "
    caption = turned * ("along" in names and not plan.face_on)
    caption += f"Ellipses show one standard deviation, magnified {magnification:g} times." if magnification else ""
    figures = []
    for title, axes in zip(("Face on", "Edge on") if plan.face_on else ("Plan", "Elevation"), ([0, 1], [0, 2])):
        across, up = (titled_axis(f"{names[axis]} (m)", zeroline=False) for axis in axes)
        layout = figure_layout(None, xaxis=across, yaxis={**up, "scaleanchor": "x"})
        traces = _traces(plan, axes, magnification, hover_names(result))
        figures.append(Figure(title, caption, "half", [trace for trace in traces if any(trace["x"])], layout))
    return figures


def axis_names(plan: Plan) -> list[str]:
    """The result's own, where the view is along them."""
    nearest = np.abs(plan.turn).argmax(0)
    cosines = plan.turn[nearest, range(3)]
    if np.abs(cosines).min() < _ALIGNED:
        return ["along", "across", "depth" if plan.face_on else "height"]
    return ["-" * bool(cosine < 0) + "xyz"[axis] for axis, cosine in zip(nearest, cosines)]


def _traces(plan: Plan, axes: list[int], magnification: float, names: list[str]) -> list[Trace]:
    points, sources, drawn, edges = plan.points[:, axes], plan.sources[:, axes], plan.drawn[:, axes], plan.edges(axes)
    width = np.ptp(np.vstack([points, sources, *edges]), axis=0).max()
    labels: Trace = {"text": merged_labels(points, plan.numbers, LABEL_SHARE * width), "hovertext": names}
    labels |= {"textposition": "top center", "textfont": {"size": 13 if len(points) < 24 else 10}, "cliponaxis": False}
    spreads = magnification**2 * plan.covariances[:, axes][:, :, axes]
    ellipses = np.array([_ellipse(point, spread) for point, spread in zip(points, spreads) if spread.any()])
    return [
        _flat(sources, "source", mode="markers", marker={"size": 3, "color": BLUE, "opacity": 0.45}),
        _lines(edges, "surfaces", GREY, 4),
        _lines(ellipses, "error", ORANGE, 1),
        _lines(np.stack([drawn, points], 1)[np.isfinite(drawn[:, 0])], "shift", GREEN, 1) | {"showlegend": False},
        _flat(drawn, "drawing", mode="markers", marker={"size": 11, "color": GREEN, "symbol": "circle-open"}),
        _flat(points, "microphones", mode="markers+text", marker={"size": 7, "color": ORANGE}, **labels),
    ]


def _flat(points: np.ndarray, name: str, **style: Any) -> Trace:
    return {"name": name, "x": plain_numbers(points[:, 0]), "y": plain_numbers(points[:, 1]), **style}


def _lines(lines: np.ndarray, name: str, colour: str, width: float) -> Trace:
    """lines: (n, points, 2). A row of NaN ends each."""
    parted = np.reshape([[*line, (np.nan, np.nan)] for line in lines], (-1, 2))
    return _flat(parted, name, mode="lines", line={"color": colour, "width": width}, hoverinfo="skip")


def _ellipse(centre: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    variances, axes = np.linalg.eigh(covariance)
    angles = np.linspace(0, 2 * np.pi, 25)
    return centre + np.column_stack([np.cos(angles), np.sin(angles)]) * np.sqrt(np.abs(variances)) @ axes.T
