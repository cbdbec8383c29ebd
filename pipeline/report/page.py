"""report.html: one file, with its plotting library inside, that works offline."""

import html
import json
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path
from string import Template

from ..jobs import Run
from ..results import DEVICE_COLUMNS, MICROPHONE_COLUMNS, device_rows, headline, microphone_rows, score_lines
from .figures import figures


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
        version=html.escape(result.version),
        config=html.escape(json.dumps(result.config, indent=1)),
        data=data.replace("<", "\\u003c"),
    )
    before, _, after = page.encode("utf-8", "replace").partition(b"<!--library-->")
    return b"".join([before, b"<script>", _library() if plots else b"", b"</script>", after])


def _library() -> bytes:
    """plotly.js, read from its package; importing plotly itself would take longer than the calibration."""
    spec = find_spec("plotly")
    assert spec is not None and spec.origin is not None
    return (Path(spec.origin).parent / "package_data" / "plotly.min.js").read_bytes()


def _items(lines: Sequence[str]) -> str:
    return "".join(f"<li>{html.escape(line)}</li>" for line in lines)


def _table(columns: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    def line(cells: Sequence[str], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    return f"<table>{line(columns, 'th')}{''.join(line(row, 'td') for row in rows)}</table>" if rows else ""
