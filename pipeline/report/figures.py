"""The report's figures, as plotly.js traces and layouts."""

import base64
import html
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...stages.core import best_motion, evenly, radius
from ..jobs import Run
from ..results import Microphone, as_array, onto_truth

Trace = dict[str, Any]
_MOST_POINTS = 3000
_BLUE, _ORANGE, _GREEN, _GREY = "#1f5fbf", "#e8710a", "#177245", "#8a94a0"


@dataclass(frozen=True)
class Figure:
    title: str
    caption: str
    size: str
    traces: list[Trace]
    layout: dict[str, Any]


def figures(run: Run) -> list[Figure]:
    placed = run.result.status != "failed"
    drawn = [_geometry(run) if placed else None, _against_truth(run), _correlation(run), _residuals(run)]
    return [figure for figure in drawn if figure]


def _numbers(values: np.ndarray) -> list[Any]:
    return list(np.where(np.isfinite(values), np.round(values.astype(float), 5), np.array(None)).tolist())


def _label(name: str) -> str:
    """plotly.js reads tags in its labels."""
    return html.escape(name, quote=False)


def _points(points: np.ndarray, name: str, colour: Any, size: float, symbol: str = "circle", **more: Any) -> Trace:
    marker = {"size": size, "color": colour, "symbol": symbol, "colorscale": "Viridis"}
    coordinates = dict(zip("xyz", map(_numbers, points.T)))
    return {"type": "scatter3d", "mode": "markers", "name": name, "marker": marker, **coordinates, **more}


def _layout(height: int, **more: Any) -> dict[str, Any]:
    margin = {"l": 0, "r": 0, "t": 0, "b": 0} if "scene" in more else {"l": 60, "r": 10, "t": 28, "b": 45}
    return {"height": height, "margin": margin, "legend": {"orientation": "h", "y": 1, "yanchor": "bottom"}, **more}


def _space() -> dict[str, Any]:
    axes = {f"{axis}axis": _axis(f"{axis} (m)") for axis in "xyz"}
    return _layout(420, scene={"aspectmode": "data", "camera": {"eye": {"x": 1.3, "y": -1.6, "z": 1.0}}, **axes})


def _axis(title: str, **more: Any) -> dict[str, Any]:
    return {"title": {"text": title}, **more}


def _ellipsoid(microphone: Microphone, magnification: float) -> Trace:
    turn, tilt = np.meshgrid(np.linspace(0, 2 * np.pi, 12, endpoint=False), np.linspace(0.2, np.pi - 0.2, 7))
    sphere = np.stack([np.cos(turn) * np.sin(tilt), np.sin(turn) * np.sin(tilt), np.cos(tilt)], -1).reshape(-1, 3)
    variances, axes = np.linalg.eigh(np.array(microphone.covariance))
    # A planar fit's ellipsoid is flat, and a flat hull cannot be drawn.
    lengths = np.sqrt(np.maximum(variances, 0.003 * variances.max()))
    surface = magnification * (sphere * lengths) @ axes.T + np.array(microphone.position)
    style = {"type": "mesh3d", "alphahull": 0, "opacity": 0.3, "color": _ORANGE, "hoverinfo": "skip"}
    return {**style, **dict(zip("xyz", map(_numbers, surface.T)))}


def _sample(run: Run) -> np.ndarray:
    """Source positions (n, 3), few enough to draw, without the far strays that would shrink all else to a dot."""
    sources = run.result.source_positions
    sources = sources[evenly(len(sources), _MOST_POINTS)]
    if not len(sources):
        return sources
    away = np.linalg.norm(sources - np.median(sources, axis=0), axis=1)
    return sources[away <= 2 * np.quantile(away, 0.9)]


def _geometry(run: Run) -> Figure:
    result, sources = run.result, _sample(run)
    labels: Trace = {
        "mode": "markers+text",
        "text": [str(microphone.channel) for microphone in result.microphones],
        "hovertext": [_label(microphone.name) for microphone in result.microphones],
    }
    traces = [
        _points(sources, "source, dark to light in time", list(range(len(sources))), 1.6),
        _points(result.positions, "microphones", _ORANGE, 3.5, **labels),
    ]
    caption = "Drag to turn, scroll to zoom."
    if known := [microphone for microphone in result.microphones if microphone.covariance]:
        magnification = max(float(f"{0.12 * radius(result.positions) / np.nanmax(result.sigmas):.1g}"), 1)
        traces += [_ellipsoid(microphone, magnification) for microphone in known]
        caption = f"Error ellipsoids show one standard deviation, magnified {magnification:g} times. {caption}"
    return Figure("Microphones and source path", caption, "half" if run.truth else "wide", traces, _space())


def _against_truth(run: Run) -> Figure | None:
    result, truth = run.result, run.truth
    if not truth or not (motion := onto_truth(result, truth)):
        return None
    path = truth.path[evenly(len(truth.path), _MOST_POINTS), 1:]
    traces = [
        _points(path, "true path", _GREY, 1, mode="lines", line={"color": _GREY, "width": 2}),
        _points(motion(_sample(run)), "path", _BLUE, 1.2),
        _points(truth.microphones, "truth", _GREEN, 8, "circle-open"),
        _points(motion(result.positions), "final", _ORANGE, 3.5),
    ]
    if result.initial_microphones:
        initial = as_array(result.initial_microphones)
        traces.append(_points(best_motion(initial, truth.microphones)(initial), "initial", "black", 2, "x"))
    caption = "Before and after bundle adjustment, each laid on the true microphones without scaling."
    return Figure("Against the truth", caption, "half", traces, _space())


def _correlation(run: Run) -> Figure | None:
    image, fit, live = run.measured.image, run.fit, run.measured.roster.live.tolist()
    if image is None:
        return None
    levels = {
        "dtype": "u1",
        "shape": ",".join(map(str, image.levels.shape)),
        "bdata": base64.b64encode(image.levels.tobytes()).decode(),
    }
    look = {"colorscale": [[0, "#ffffff"], [1, "#0b1b33"]], "showscale": False, "hoverinfo": "x+y", "zsmooth": "best"}
    traces = [{"type": "heatmap", "x": _numbers(image.times), "y": _numbers(image.differences), "z": levels, **look}]
    if fit and fit.model.arrivals.times is not None and set(image.pair) <= set(live):
        rows = np.flatnonzero(fit.inliers.any(1))
        rows = rows[evenly(len(rows), _MOST_POINTS // 10)]
        predicted = fit.model.predicted(fit.nodes, fit.events)[rows]
        track = predicted[:, live.index(image.pair[0])] - predicted[:, live.index(image.pair[1])]
        marker = {"size": 5, "color": _ORANGE, "symbol": "circle-open"}
        times = _numbers(fit.model.arrivals.times[rows])
        traces.append({"mode": "markers", "name": "fitted track", "x": times, "y": _numbers(track), "marker": marker})
    first, second = (run.measured.roster.input.channels[k].name for k in image.pair)
    caption = f"GCC-PHAT of {first} against {second}. In a good run the fitted track lies on the dark ridge."
    axes = {"xaxis": _axis("time (s)"), "yaxis": _axis("range difference (m)")}
    return Figure("Correlation", caption, "wide", traces, _layout(320, showlegend=True, **axes))


def _residuals(run: Run) -> Figure | None:
    if not (fit := run.fit):
        return None
    residuals = fit.residuals[fit.inliers.any(1)]
    residuals = 1000 * residuals[evenly(len(residuals), _MOST_POINTS // 3)]
    style = {"type": "box", "boxpoints": "outliers", "marker": {"size": 2, "color": _BLUE}}
    traces = [
        {
            **style,
            "name": str(run.measured.roster.input.channels[k].number),
            "y": _numbers(column[np.isfinite(column)]),
        }
        for k, column in zip(run.measured.roster.live, residuals.T)
    ]
    yaxis = _axis("residual (mm)", range=[-6000 * fit.noise, 6000 * fit.noise])
    layout = _layout(280, showlegend=False, yaxis=yaxis, xaxis=_axis("channel", type="category"))
    return Figure(
        "Residuals",
        "Measured minus fitted arrival. A wide or shifted box marks a poor channel.",
        "wide",
        traces,
        layout,
    )
