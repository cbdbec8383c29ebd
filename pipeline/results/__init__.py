"""In: positions. Out: the `Result`, in its frame and scale, with its scores and exports."""

from .exports import WRITERS, write_export
from .frames_of_reference import check_frame, choose_frame
from .result import Device, Microphone, Result, SourcePosition, as_array, as_point, load_result
from .scale import choose_scale, is_timed, tape_pairs
from .scoring import onto_truth, rows_for, score, truth_for
from .summary import (
    DEVICE_COLUMNS,
    MICROPHONE_COLUMNS,
    device_rows,
    headline,
    microphone_rows,
    millimetres,
    percent,
    score_lines,
)
from .tables import FILES, csv_bytes

__all__ = [
    "DEVICE_COLUMNS",
    "FILES",
    "MICROPHONE_COLUMNS",
    "WRITERS",
    "Device",
    "Microphone",
    "Result",
    "SourcePosition",
    "as_array",
    "as_point",
    "check_frame",
    "choose_frame",
    "choose_scale",
    "csv_bytes",
    "device_rows",
    "headline",
    "is_timed",
    "load_result",
    "microphone_rows",
    "millimetres",
    "onto_truth",
    "percent",
    "rows_for",
    "score",
    "score_lines",
    "tape_pairs",
    "truth_for",
    "write_export",
]
