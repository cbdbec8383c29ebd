"""Choose the report's figures, and build those of directions, residuals and the correlation."""

import base64

import numpy as np

from ...stages.core import evenly
from ..results import BLUE, ORANGE, Run
from .plan import plan_and_elevation
from .plotting import MOST_POINTS, Figure, figure_layout, plain_numbers, titled_axis
from .space import room_in_space
from .truth import against_truth


def figures(run: Run) -> list[Figure]:
    """Build every figure that a run has data for, in the order of the page."""
    result = run.result
    views: list[Figure | None] = []
    if result.status != "failed":
        views += [*plan_and_elevation(result), room_in_space(result), _directions(run)]
    halves = [figure for figure in views if figure]
    truth = against_truth(run)
    # The two views against the truth share a row. The residuals fill the last row, if that has a half left.
    halves = [*halves[:2], *truth, *halves[2:]]
    rest = _residuals(run, "half" if len(halves) % 2 else "wide"), _correlation(run)
    return [*halves, *filter(None, rest)]


def _directions(run: Run) -> Figure | None:
    """Plot the azimuth and elevation of distant sources, unless they are few beside those that have a position."""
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
        "Directions", caption, "half", [{"mode": "markers", "marker": marker, **angles}], figure_layout(None, **axes)
    )


def _correlation(run: Run) -> Figure | None:
    """Plot a correlation over time as a heat map, with the fitted track on top."""
    image, fit = run.measured.image, run.fit
    if image is None:
        return None
    live = run.measured.channels.live.tolist()
    # The form in which plotly.js takes a binary array.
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
        times = fit.model.arrivals.times[rows]
        beside = 0.045 * np.ptp(image.differences)
        # Dots on either side of the track leave the ridge between them in view.
        dots = {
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
                **dots,
            }
        )
    names = [run.measured.channels.input.channels[k].name for k in image.pair]
    if len(names) == 2:
        shown = f"GCC-PHAT of {names[0]} against {names[1]}"
        y_title = "range difference (m)"
    else:
        shown = f"{names[0]} against the played sound"
        y_title = "range, plus the player's delay (m)"
    caption = f"{shown}. In a good run the dark ridge runs between the dots."
    axes = {"xaxis": titled_axis("time (s)"), "yaxis": titled_axis(y_title)}
    return Figure("Correlation", caption, "wide", traces, figure_layout(320, showlegend=True, **axes))


def _residuals(run: Run, size: str) -> Figure | None:
    """Plot a box of the residuals of each channel. `size` is as in `Figure`."""
    fit = run.fit
    if not fit:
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
    layout = figure_layout(
        280 if size == "wide" else None, showlegend=False, yaxis=yaxis, xaxis=titled_axis("channel", type="category")
    )
    return Figure(
        "Residuals",
        "Measured minus fitted arrival. A wide or shifted box marks a poor channel.",
        size,
        traces,
        layout,
    )
