"""report.html: one file, with its plotting library inside, that works offline."""

import html
import json
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path
from string import Template

import numpy as np

from ...stages.core import ranges
from ..jobs import Run
from ..results import (
    CONDITION_COLUMNS,
    DEVICE_COLUMNS,
    MICROPHONE_COLUMNS,
    SURFACE_COLUMNS,
    TAKE_COLUMNS,
    Result,
    as_array,
    condition_rows,
    device_rows,
    headline,
    microphone_rows,
    percent,
    score_lines,
    surface_rows,
    take_rows,
)
from .figures import figures

_TAPE_ADVICE = "In metres. Check a few long ones with a tape; pointing at one shows its pair and its error."


def render_report(run: Run) -> bytes:
    result, plots = run.result, figures(run)
    sections = [
        f'<section class="{plot.size}"><h2>{plot.title}</h2>'
        f'<p>{html.escape(plot.caption)}</p><div id="plot{k}"></div></section>'
        for k, plot in enumerate(plots)
    ]
    data = json.dumps([{"data": plot.traces, "layout": plot.layout} for plot in plots], allow_nan=False)
    page = Template(Path(__file__).with_name("page.html").read_text("utf-8")).substitute(
        input=html.escape(result.input),
        status=result.status,
        headline=html.escape(headline(result)),
        warnings=_items(result.warnings),
        notes=_items([*score_lines(result), *result.notes]),
        plots="\n".join(sections),
        tables=_table(MICROPHONE_COLUMNS, microphone_rows(result)) + _table(DEVICE_COLUMNS, device_rows(result)),
        room=_section("Sources", "Where the source stood in each take.", _table(TAKE_COLUMNS, take_rows(result)))
        + _section(
            "Surfaces", "Distances are from the first placed microphone.", _table(SURFACE_COLUMNS, surface_rows(result))
        )
        + _section("Conditions", _conditions_caption(result), _table(CONDITION_COLUMNS, condition_rows(result)))
        + _section("Distances between microphones", _TAPE_ADVICE, _distances(result)),
        version=html.escape(result.version),
        config=html.escape(json.dumps(result.config, indent=1)),
        data=data.replace("<", "\\u003c"),
    )
    before, _, after = page.encode("utf-8", "replace").partition(b"<!--library-->")
    return b"".join([before, b"<script>", _library() if plots else b"", b"</script>", after])


def _conditions_caption(result: Result) -> str:
    return (
        f"The source was followed in {percent(result.followed_share)} of the sound. Direct is how far it then stood "
        "above noise and reverberation, within the band. Above floor compares the loud moments with the quietest."
    )


def _library() -> bytes:
    """plotly.js, read from its package; importing plotly itself would take longer than the calibration."""
    spec = find_spec("plotly")
    assert spec is not None and spec.origin is not None
    return (Path(spec.origin).parent / "package_data" / "plotly.min.js").read_bytes()


def _section(title: str, caption: str, content: str) -> str:
    return f'<section class="wide"><h2>{title}</h2><p>{caption}</p>{content}</section>' if content else ""


def _distances(result: Result) -> str:
    """A matrix that scrolls under its fixed headings, so that it can be read at any size."""
    placed = [microphone for microphone in result.microphones if microphone.position]
    points = as_array([microphone.position for microphone in placed])
    gaps, covariances = (
        ranges(points, points),
        np.array([microphone.covariance or np.zeros((3, 3)) for microphone in placed]),
    )
    rows = ["<tr><th></th>" + "".join(f"<th>{microphone.channel}</th>" for microphone in placed) + "</tr>"]
    for i, microphone in enumerate(placed):
        ways = (points - points[i]) / np.maximum(gaps[i], 1e-12)[:, None]
        errors = np.sqrt(np.abs(np.einsum("ja,jab,jb->j", ways, covariances + covariances[i], ways)))
        cells = (
            f'<td title="{microphone.channel} to {other.channel}: +/- {1000 * error:.1f} mm">{gap:.3f}</td>'
            if j != i
            else "<td></td>"
            for j, (other, gap, error) in enumerate(zip(placed, gaps[i], errors))
        )
        rows.append(f'<tr><th title="{html.escape(microphone.name)}">{microphone.channel}</th>{"".join(cells)}</tr>')
    return f'<div id="distances"><table>{"".join(rows)}</table></div>' if placed else ""


def _items(lines: Sequence[str]) -> str:
    return "".join(f"<li>{html.escape(line)}</li>" for line in lines)


def _table(columns: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    def line(cells: Sequence[str], tag: str) -> str:
        used = (cell for k, cell in enumerate(cells) if any(row[k] for row in rows))
        return "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in used) + "</tr>"

    return f"<table>{line(columns, 'th')}{''.join(line(row, 'td') for row in rows)}</table>" if rows else ""
