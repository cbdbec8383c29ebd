"""A result in a notebook: plain HTML and SVG, since notebooks strip scripts."""

import html
from collections.abc import Sequence

import numpy as np

from ...messages import MICROPHONE_COLUMNS, answer_lines, headline, microphone_rows
from ...records import ResultData
from .plan import PlanView, merged_labels, plan_view

BLUE = "#1f5fbf"  # sources
ORANGE = "#e8710a"  # microphones
GREEN = "#177245"  # the layout's positions
GREY = "#8a94a0"  # walls
# The plan view's longer side, its margin, and the room that a label takes.
_SIDE_PIXELS = 380
_MARGIN_PIXELS = 24
_LABEL_PIXELS = 20
# The source's path is thinned to so many dots.
_MOST_SOURCES = 400


def as_html(result: ResultData) -> str:
    """Render a result's headline, warnings, plan view and table of microphones."""
    lines = html_items([*answer_lines(result), *result.warnings])
    plan = "" if result.status == "failed" else _svg(plan_view(result, _MOST_SOURCES))
    table = html_table(MICROPHONE_COLUMNS, microphone_rows(result))
    # The classes keep MathJax from reading a name as a formula.
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><p><b>{result.status}: {headline(result)}</b></p><ul>{lines}</ul>'
        f"{plan}<details><summary>Microphones</summary>{table}</details></div>"
    )


def html_items(lines: Sequence[str]) -> str:
    """Render lines of plain text as the items of an HTML list."""
    return "".join(f"<li>{html.escape(line)}</li>" for line in lines)


def html_table(columns: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """Render rows of plain text as an HTML table, without the columns that are empty throughout."""
    used = [k for k in range(len(columns)) if any(row[k] for row in rows)]

    def line(cells: Sequence[str], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{html.escape(cells[k])}</{tag}>" for k in used) + "</tr>"

    return f"<table>{line(columns, 'th')}{''.join(line(row, 'td') for row in rows)}</table>" if rows else ""


def _svg(plan: PlanView) -> str:
    """Draw the walls, sources, layout and numbered microphones of a plan view."""
    edges = plan.edges()
    drawn = plan.drawn[np.isfinite(plan.drawn[:, 0]), :2]
    shown = np.vstack([plan.points[:, :2], plan.sources[:, :2], edges.reshape(-1, 2), drawn])
    size = np.ptp(shown, axis=0)
    zoom = _SIDE_PIXELS / size.max()
    width, height = zoom * size + 2 * _MARGIN_PIXELS

    def pixels(places: np.ndarray) -> np.ndarray:
        return np.round(_MARGIN_PIXELS + zoom * (places - [shown[:, 0].min(), shown[:, 1].max()]) * [1, -1], 1)

    def dots(places: np.ndarray, size: float, style: str) -> str:
        return f"<g {style}>" + "".join(f'<circle cx="{x}" cy="{y}" r="{size}"/>' for x, y in pixels(places)) + "</g>"

    points = pixels(plan.points[:, :2])
    walls = (f'<path d="M{x} {y}L{u} {v}" stroke="{GREY}" stroke-width="3"/>' for (x, y), (u, v) in pixels(edges))
    labels = zip(points, merged_labels(points, plan.numbers, _LABEL_PIXELS))
    texts = (f'<text x="{x}" y="{y - 8:.1f}">{label}</text>' for (x, y), label in labels if label)
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{max(width, 160):.0f}" height="{height + 12:.0f}">'
        f"{''.join(walls)}"
        + dots(plan.sources[:, :2], 1.5, f'fill="{BLUE}" opacity="0.45"')
        + dots(drawn, 6, f'fill="none" stroke="{GREEN}"')
        + dots(plan.points[:, :2], 4, f'fill="{ORANGE}"')
        + f'<g fill="currentColor" font-family="sans-serif" font-size="12"><g text-anchor="middle">{"".join(texts)}</g>'
        f'<text x="{_MARGIN_PIXELS}" y="{height + 6:.0f}">{size[0]:.2f} x {size[1]:.2f} m</text></g></svg>'
    )
