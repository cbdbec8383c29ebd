"""The words of a result: its headline, its notes and its tables, for the terminal and the report alike.

Findings, which become its warnings, are worded in `stages/wording`.
"""

from .file_notes import (
    earlier_export_note,
    earlier_files_note,
    export_notes,
    kept_result_note,
)
from .notes import (
    LAYOUT_FRAME_NOTE,
    SHARED_LATENCY_NOTE,
    UNSTEADY_PLAYER_NOTE,
    UPRIGHT_FRAME_NOTE,
    axes_frame_note,
    cable_latency_note,
    known_frame_note,
    layout_note,
    measured_scale_note,
    player_clock_note,
    player_wander_note,
)
from .summary import answer_lines, headline, method_line, score_lines
from .tables import (
    CONDITION_COLUMNS,
    DEVICE_COLUMNS,
    MICROPHONE_COLUMNS,
    SURFACE_COLUMNS,
    TAKE_COLUMNS,
    condition_rows,
    device_rows,
    microphone_rows,
    millimetres,
    percent,
    surface_rows,
    take_rows,
)

__all__ = [
    "CONDITION_COLUMNS",
    "DEVICE_COLUMNS",
    "LAYOUT_FRAME_NOTE",
    "MICROPHONE_COLUMNS",
    "SHARED_LATENCY_NOTE",
    "SURFACE_COLUMNS",
    "TAKE_COLUMNS",
    "UNSTEADY_PLAYER_NOTE",
    "UPRIGHT_FRAME_NOTE",
    "answer_lines",
    "axes_frame_note",
    "cable_latency_note",
    "condition_rows",
    "device_rows",
    "earlier_export_note",
    "earlier_files_note",
    "export_notes",
    "headline",
    "kept_result_note",
    "known_frame_note",
    "layout_note",
    "measured_scale_note",
    "method_line",
    "microphone_rows",
    "millimetres",
    "percent",
    "player_clock_note",
    "player_wander_note",
    "score_lines",
    "surface_rows",
    "take_rows",
]
