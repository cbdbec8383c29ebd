"""The report's figures, as plotly.js traces and layouts."""

import base64
from typing import Any

import numpy as np

from ...stages.core import best_motion, evenly
from ..jobs import Run
from ..results import Microphone, as_array, onto_truth
from .plan import plan_and_elevation
from .plotting import (
    BLUE,
    GREEN,
    GREY,
    MOST_POINTS,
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


def figures(run: Run) -> list[Figure]:
    placed = run.result.status != "failed"
    room = [*plan_and_elevation(run), _geometry(run), _directions(run)] if placed else []
    drawn = [*room, _against_truth(run), _correlation(run), _residuals(run)]
    return [figure for figure in drawn if figure]


def _points(points: np.ndarray, name: str, colour: Any, size: float, symbol: str = "circle", **more: Any) -> Trace:
    marker = {"size": size, "color": colour, "symbol": symbol, "colorscale": "Viridis"}
    coordinates = dict(zip("xyz", map(plain_numbers, points.T)))
    return {"type": "scatter3d", "mode": "markers", "name": name, "marker": marker, **coordinates, **more}


def _space() -> dict[str, Any]:
    axes = {f"{axis}axis": titled_axis(f"{axis} (m)") for axis in "xyz"}
    # From this far, the whole box fits with its labels.
    camera = {"eye": {"x": 1.55, "y": -1.9, "z": 1.15}, "center": {"z": -0.15}}
    return figure_layout(460, scene={"aspectmode": "data", "camera": camera, **axes})


def _ellipsoid(microphone: Microphone, magnification: float) -> Trace:
    turn, tilt = np.meshgrid(np.linspace(0, 2 * np.pi, 12, endpoint=False), np.linspace(0.2, np.pi - 0.2, 7))
    sphere = np.stack([np.cos(turn) * np.sin(tilt), np.sin(turn) * np.sin(tilt), np.cos(tilt)], -1).reshape(-1, 3)
    variances, axes = np.linalg.eigh(np.array(microphone.covariance))
    # A planar fit's ellipsoid is flat, and a flat hull cannot be drawn.
    lengths = np.sqrt(np.maximum(variances, 0.003 * variances.max()))
    surface = magnification * (sphere * lengths) @ axes.T + np.array(microphone.position)
    style = {"type": "mesh3d", "alphahull": 0, "opacity": 0.3, "color": ORANGE, "hoverinfo": "skip"}
    return {**style, **dict(zip("xyz", map(plain_numbers, surface.T)))}


def _geometry(run: Run) -> Figure:
    result, sources = run.result, drawn_sources(run)
    labels: Trace = {
        "mode": "markers+text",
        "text": [str(microphone.channel) for microphone in result.microphones],
        "hovertext": [safe_label(microphone.name) for microphone in result.microphones],
    }
    traces = [
        _points(sources, "source, dark to light in time", list(range(len(sources))), 1.6),
        _points(result.positions, "microphones", ORANGE, 3.5, **labels),
    ]
    caption = "Drag to turn, scroll to zoom."
    if known := [microphone for microphone in result.microphones if microphone.covariance]:
        magnification = error_magnification(result)
        traces += [_ellipsoid(microphone, magnification) for microphone in known]
        caption = f"Error ellipsoids show one standard deviation, magnified {magnification:g} times. {caption}"
    return Figure(
        "Microphones and source path", caption, "half" if run.truth or result.directions else "wide", traces, _space()
    )


def _directions(run: Run) -> Figure | None:
    sources = run.result.directions
    if len(sources) < max(0.1 * len(run.result.sources), 1):
        return None
    x, y, z = np.array([source.direction for source in sources])[evenly(len(sources), MOST_POINTS)].T
    angles = {
        "x": plain_numbers(np.degrees(np.arctan2(y, x))),
        "y": plain_numbers(np.degrees(np.arcsin(z.clip(-1, 1)))),
    }
    marker = {"size": 4, "color": list(range(len(x))), "colorscale": "Viridis"}
    axes = {
        "xaxis": titled_axis("azimuth from +x towards +y (degrees)", range=[-180, 180], dtick=60),
        "yaxis": titled_axis("elevation (degrees)", range=[-90, 90], dtick=30),
    }
    caption = "Sounds too far away for their range to show, dark to light in time. They have no position."
    return Figure(
        "Directions", caption, "half", [{"mode": "markers", "marker": marker, **angles}], figure_layout(420, **axes)
    )


def _against_truth(run: Run) -> Figure | None:
    result, truth = run.result, run.truth
    if not truth or not (motion := onto_truth(result, truth)):
        return None
    path = truth.path[evenly(len(truth.path), MOST_POINTS), 1:]
    traces = [
        _points(path, "true path", GREY, 1, mode="lines", line={"color": GREY, "width": 2}),
        _points(motion(drawn_sources(run)), "path", BLUE, 1.2),
        _points(truth.microphones, "truth", GREEN, 8, "circle-open"),
        _points(motion(result.positions), "final", ORANGE, 3.5),
    ]
    if result.initial_microphones:
        initial = as_array(result.initial_microphones)
        traces.append(_points(best_motion(initial, truth.microphones)(initial), "initial", "black", 2, "x"))
    caption = "Before and after bundle adjustment, each laid on the true microphones without scaling."
    return Figure("Against the truth", caption, "half", traces, _space())


def _correlation(run: Run) -> Figure | None:
    image, fit, live = run.measured.image, run.fit, run.measured.channels.live.tolist()
    if image is None:
        return None
    levels = {
        "dtype": "u1",
        "shape": ",".join(map(str, image.levels.shape)),
        "bdata": base64.b64encode(image.levels.tobytes()).decode(),
    }
    look = {"colorscale": [[0, "#ffffff"], [1, "#0b1b33"]], "showscale": False, "hoverinfo": "x+y", "zsmooth": "best"}
    traces = [
        {"type": "heatmap", "x": plain_numbers(image.times), "y": plain_numbers(image.differences), "z": levels, **look}
    ]
    if fit and fit.model.arrivals.times is not None and set(image.pair) <= set(live):
        rows = np.flatnonzero(fit.inliers.any(1))
        rows = rows[evenly(len(rows), MOST_POINTS // 6)]
        predicted = fit.model.predicted(fit.nodes, fit.events)[rows]
        track = np.subtract.reduce([predicted[:, live.index(channel)] for channel in image.pair])
        times, beside = fit.model.arrivals.times[rows], 0.045 * np.ptp(image.differences)
        # Dots on either side of the track leave the ridge between them in view.
        both = {
            "x": plain_numbers(np.tile(times, 2)),
            "y": plain_numbers(np.concatenate([track - beside, track + beside])),
        }
        marker = {"size": 2.5 if len(rows) > 60 else 6, "color": ORANGE}
        traces.append(
            {
                "mode": "markers",
                "name": "either side of the fitted track",
                "marker": marker,
                "hoverinfo": "skip",
                **both,
            }
        )
    first, *second = (run.measured.channels.input.channels[k].name for k in image.pair)
    shown = f"GCC-PHAT of {first} against {second[0]}" if second else f"{first} against the played sound"
    caption = f"{shown}. In a good run the dark ridge runs between the dots."
    height = "range difference (m)" if second else "range, plus the player's delay (m)"
    axes = {"xaxis": titled_axis("time (s)"), "yaxis": titled_axis(height)}
    return Figure("Correlation", caption, "wide", traces, figure_layout(320, showlegend=True, **axes))


def _residuals(run: Run) -> Figure | None:
    if not (fit := run.fit):
        return None
    residuals = fit.residuals[fit.inliers.any(1)]
    residuals = 1000 * residuals[evenly(len(residuals), MOST_POINTS // 3)]
    style = {"type": "box", "boxpoints": "outliers", "marker": {"size": 2, "color": BLUE}}
    traces = [
        {
            **style,
            "name": str(run.measured.channels.input.channels[k].number),
            "y": plain_numbers(column[np.isfinite(column)]),
        }
        for k, column in zip(run.measured.channels.live, residuals.T)
    ]
    yaxis = titled_axis("residual (mm)", range=[-6000 * fit.noise, 6000 * fit.noise])
    layout = figure_layout(280, showlegend=False, yaxis=yaxis, xaxis=titled_axis("channel", type="category"))
    return Figure(
        "Residuals",
        "Measured minus fitted arrival. A wide or shifted box marks a poor channel.",
        "wide",
        traces,
        layout,
    )
