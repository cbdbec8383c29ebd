"""Write a comparison of two calibrations: diff.json, and diff.html with a drawing of the moves."""

import html
from collections.abc import Collection
from pathlib import Path

import numpy as np

from ...datasets.output.writing import prepare_folder, write_files
from ...stages.core import radius
from ..messages import SHIFT_COLUMNS, difference_headline, difference_lines, shift_rows
from ..records import Difference
from ..results import BLUE, GREY, ORANGE
from .page import render_page, table_section
from .plan import line_trace, scatter_trace
from .plotting import Figure, figure_layout, titled_axis


def write_difference(difference: Difference, folder: Path, inputs: Collection[Path]) -> None:
    """Write both files. `inputs` are the files that were read, which are never replaced."""
    page = render_page(
        f"{difference.old} against {difference.new}",
        difference.status,
        difference_headline(difference),
        difference_lines(difference),
        difference.warnings,
        [_view(difference, "From +z", [0, 1]), _view(difference, "From -y", [0, 2])],
        first=table_section("Moves", "", SHIFT_COLUMNS, shift_rows(difference)),
        footer=f"micsurvey {html.escape(difference.version)}",
    )
    files = {"diff.html": page, "diff.json": difference.model_dump_json(indent=1).encode() + b"\n"}
    prepare_folder(folder, files, "difference", inputs)
    write_files(folder, files, "difference")


def _view(difference: Difference, title: str, axes: list[int]) -> Figure:
    """Draw the new positions along two axes, and a line from each old one. Short moves are magnified."""
    old, new = (np.array([getattr(move, key) for move in difference.moves]) for key in ("old", "new"))
    moved = np.array([move.significant for move in difference.moves])
    names = np.array([html.escape(move.name, quote=False) for move in difference.moves])
    longest = max(max(move.distance, 3 * move.sigma) for move in difference.moves)
    magnification = max(float(f"{0.25 * radius(new) / longest:.1g}"), 1)
    starts, ends = (new + magnification * (old - new))[:, axes], new[:, axes]
    traces = [
        line_trace(np.stack([starts, ends], 1), "shift", GREY, 2) | {"showlegend": False},
        scatter_trace(
            starts[moved], "was here", mode="markers", marker={"size": 10, "color": ORANGE, "symbol": "circle-open"}
        ),
    ]
    for chosen, name, colour in (
        (~moved, "stayed" if difference.status == "ok" else "now", BLUE),
        (moved, "moved", ORANGE),
    ):
        labels = {"text": names[chosen].tolist(), "textposition": "top center", "cliponaxis": False}
        traces.append(
            scatter_trace(ends[chosen], name, mode="markers+text", marker={"size": 8, "color": colour}, **labels)
        )
    across, up = (titled_axis(f"{'xyz'[axis]} (m)", zeroline=False) for axis in axes)
    caption = f"In the frame of {difference.new}."
    if magnification > 1:
        caption += f" The shifts are magnified {magnification:g} times."
    layout = figure_layout(None, xaxis=across, yaxis={**up, "scaleanchor": "x"})
    return Figure(title, caption, "half", [trace for trace in traces if trace["x"]], layout)
