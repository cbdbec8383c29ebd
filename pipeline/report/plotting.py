"""Helpers that all figures share, for building plotly.js traces and layouts."""

import html
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...stages.core import radius
from ..results import Result

Trace = dict[str, Any]
# Longer paths are thinned to this many points, which keeps the page small and quick.
MOST_POINTS = 3000
# The share of a figure's width that a label needs.
LABEL_SHARE = 0.05


@dataclass(frozen=True)
class Figure:
    """One figure of the report.

    size: its width on the page, "half" or "wide".
    traces, layout: as `Plotly.newPlot` takes them.
    """

    title: str
    caption: str
    size: str
    traces: list[Trace]
    layout: dict[str, Any]


def plain_numbers(values: np.ndarray) -> list[Any]:
    """Round an array to a list for JSON, with None for whatever is not finite."""
    return list(np.where(np.isfinite(values), np.round(values.astype(float), 5), np.array(None)).tolist())


def hover_names(result: Result) -> list[str]:
    """List the placed microphones' names, escaped because plotly.js reads tags in its labels."""
    return [html.escape(microphone.name, quote=False) for microphone in result.microphones if microphone.position]


def figure_layout(height: int | None, **more: Any) -> dict[str, Any]:
    """Make a layout with tight margins. `height` is in pixels, or None to fill the figure's section."""
    margin = {"l": 0, "r": 0, "t": 0, "b": 0} if "scene" in more else {"l": 48, "r": 8, "t": 28, "b": 40}
    legend = {"orientation": "h", "y": 1, "yanchor": "top" if "scene" in more else "bottom", "bgcolor": "#fff0"}
    return {"margin": margin, "legend": legend, **({"height": height} if height else {}), **more}


def titled_axis(title: str, **more: Any) -> dict[str, Any]:
    """Make the layout of an axis with this title."""
    return {"title": {"text": title}, **more}


def error_magnification(result: Result) -> float:
    """Choose a round factor that makes the largest error easy to see, or 0 if there is none to show."""
    if not any(microphone.covariance for microphone in result.microphones):
        return 0
    return max(float(f"{0.12 * radius(result.positions) / np.nanmax(result.sigmas):.1g}"), 1)
