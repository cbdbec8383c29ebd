"""Render report.html, a single file that holds its plotting library and so works offline."""

import html
import json
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path
from string import Template

from ...stages.core import ranges
from ..messages import (
    CONDITION_COLUMNS,
    DEVICE_COLUMNS,
    MICROPHONE_COLUMNS,
    RESPONSE_COLUMNS,
    SURFACE_COLUMNS,
    TAKE_COLUMNS,
    answer_lines,
    condition_rows,
    device_rows,
    headline,
    method_line,
    microphone_rows,
    percent,
    response_rows,
    score_lines,
    surface_rows,
    take_rows,
)
from ..results import Result, Run, distance_errors, html_items, html_table
from .figures import figures
from .plotting import Figure

_RESPONSE_CAPTION = "Gains are relative to the median channel. micsurvey apply takes all three out of a recording."
_SURFACE_CAPTION = "Distances are from the first placed microphone."
_TAPE_ADVICE = "In metres. Check a few long ones with a tape; pointing at one shows its pair and its error."


def render_report(run: Run) -> bytes:
    """Render a run's result, figures and tables."""
    result = run.result
    positions = _table(MICROPHONE_COLUMNS, microphone_rows(result)) + _table(DEVICE_COLUMNS, device_rows(result))
    details = html_items([*score_lines(result), *result.notes, *filter(None, [method_line(result)])])
    last = [
        table_section("Channels", _RESPONSE_CAPTION, RESPONSE_COLUMNS, response_rows(result)),
        table_section("Sources", "Where the source stood in each take.", TAKE_COLUMNS, take_rows(result)),
        table_section("Surfaces", _SURFACE_CAPTION, SURFACE_COLUMNS, surface_rows(result)),
        table_section("Conditions", _conditions_caption(result), CONDITION_COLUMNS, condition_rows(result)),
        _section("Distances between microphones", _TAPE_ADVICE, _distance_matrix(result)),
        _section("Details", "", f'<ul class="notes">{details}</ul>' if details else ""),
    ]
    config = html.escape(json.dumps(result.config, indent=1))
    summary = f"<summary>micsurvey {html.escape(result.version)}: configuration</summary>"
    return render_page(
        result.input,
        result.status,
        headline(result),
        answer_lines(result),
        result.warnings,
        figures(run),
        first=_section("Positions", "", positions),
        last="\n".join(last),
        footer=f"<details>{summary}<pre>{config}</pre></details>",
    )


def render_page(
    title: str,
    status: str,
    summary: str,
    lines: Sequence[str],
    warnings: Sequence[str],
    plots: Sequence[Figure],
    *,
    first: str,
    last: str = "",
    footer: str,
) -> bytes:
    """Fill the page's template. `first` and `last`, which surround the plots, and `footer` are HTML."""
    sections = [
        f'<section class="{plot.size}"><h2>{html.escape(plot.title)}</h2>'
        f'<p>{html.escape(plot.caption)}</p><div id="plot{k}"></div></section>'
        for k, plot in enumerate(plots)
    ]
    data = json.dumps([{"data": plot.traces, "layout": plot.layout} for plot in plots], allow_nan=False)
    page = Template(Path(__file__).with_name("page.html").read_text("utf-8")).substitute(
        title=html.escape(title),
        status=status,
        headline=html.escape(summary),
        answer="".join(f"<p>{html.escape(line)}</p>" for line in lines),
        warnings=html_items(warnings),
        sections="\n".join([first, *sections, last]),
        footer=footer,
        data=data.replace("<", "\\u003c"),
    )
    before, _, after = page.encode("utf-8", "replace").partition(b"<!--library-->")
    return b"".join([before, b"<script>", _plotly_js() if plots else b"", b"</script>", after])


def table_section(title: str, caption: str, columns: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """Render a section that holds one table, unless that has no rows."""
    return _section(title, caption, _table(columns, rows))


def _conditions_caption(result: Result) -> str:
    return (
        f"The source was followed in {percent(result.followed_share)} of the sound. Direct is how far it then stood "
        "above noise and reverberation, within the band. Above floor compares the loud moments with the quietest."
    )


def _plotly_js() -> bytes:
    """Read plotly.js from its package. Importing plotly itself would take longer than the calibration."""
    spec = find_spec("plotly")
    assert spec is not None and spec.origin is not None
    return (Path(spec.origin).parent / "package_data" / "plotly.min.js").read_bytes()


def _section(title: str, caption: str, content: str) -> str:
    """Wrap HTML in a section of full width, unless it is empty. The title and the caption are not escaped."""
    return f'<section class="wide"><h2>{title}</h2><p>{caption}</p>{content}</section>' if content else ""


def _distance_matrix(result: Result) -> str:
    """Render the distances between microphones as a table that scrolls under fixed headings, to suit any size."""
    placed = {k: microphone for k, microphone in enumerate(result.microphones) if microphone.position}
    distances = ranges(result.positions, result.positions)
    errors = 1000 * distance_errors(result)
    rows = ["<tr><th></th>" + "".join(f"<th>{microphone.channel}</th>" for microphone in placed.values()) + "</tr>"]
    for i, microphone in placed.items():
        cells = (
            f'<td title="{microphone.channel} to {other.channel}: +/- {errors[i, j]:.1f} mm">{distances[i, j]:.3f}</td>'
            if j != i
            else "<td></td>"
            for j, other in placed.items()
        )
        rows.append(f'<tr><th title="{html.escape(microphone.name)}">{microphone.channel}</th>{"".join(cells)}</tr>')
    return f'<div id="distances"><table>{"".join(rows)}</table></div>' if placed else ""


def _table(columns: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    return f'<div class="scrolls">{html_table(columns, rows)}</div>' if rows else ""
