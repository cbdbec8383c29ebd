"""What all figures share: the form of plotly.js traces and layouts."""

import html
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...stages.core import evenly, radius
from ..jobs import Run
from ..results import Result

Trace = dict[str, Any]
MOST_POINTS = 3000
BLUE, ORANGE, GREEN, GREY = "#1f5fbf", "#e8710a", "#177245", "#8a94a0"


@dataclass(frozen=True)
class Figure:
    title: str
    caption: str
    size: str
    traces: list[Trace]
    layout: dict[str, Any]


def plain_numbers(values: np.ndarray) -> list[Any]:
    return list(np.where(np.isfinite(values), np.round(values.astype(float), 5), np.array(None)).tolist())


def safe_label(name: str) -> str:
    """plotly.js reads tags in its labels."""
    return html.escape(name, quote=False)


def figure_layout(height: int, **more: Any) -> dict[str, Any]:
    margin = {"l": 0, "r": 0, "t": 0, "b": 0} if "scene" in more else {"l": 60, "r": 10, "t": 28, "b": 45}
    return {"height": height, "margin": margin, "legend": {"orientation": "h", "y": 1, "yanchor": "bottom"}, **more}


def titled_axis(title: str, **more: Any) -> dict[str, Any]:
    return {"title": {"text": title}, **more}


def drawn_sources(run: Run) -> np.ndarray:
    """Source positions (n, 3), few enough to draw, without the far strays that would shrink all else to a dot."""
    sources = run.result.source_positions
    sources = sources[evenly(len(sources), MOST_POINTS)]
    if not len(sources):
        return sources
    away = np.linalg.norm(sources - np.median(sources, axis=0), axis=1)
    return sources[away <= 2 * np.quantile(away, 0.9)]


def error_magnification(result: Result) -> float:
    """A round factor that makes the largest error easy to see."""
    return max(float(f"{0.12 * radius(result.positions) / np.nanmax(result.sigmas):.1g}"), 1)
