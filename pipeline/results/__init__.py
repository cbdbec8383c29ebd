"""In: positions. Out: the `Result`, in its frame and scale, with its scores and exports."""

from .exports import EXPORTS, WRITERS, write_export
from .frames_of_reference import check_frame, choose_frame, layout_frame
from .layout_check import check_layout
from .result import Conditions, Device, EarlierPlace, Microphone, Result, Trial, as_array, as_point, load_result
from .scale import choose_scale, tape_pairs, tape_sigmas
from .scoring import onto_truth, score, truth_for
from .slips import implausible_air, misdrawn_size
from .sources import located
from .summary import (
    CONDITION_COLUMNS,
    DEVICE_COLUMNS,
    MICROPHONE_COLUMNS,
    SURFACE_COLUMNS,
    TAKE_COLUMNS,
    condition_rows,
    device_rows,
    headline,
    microphone_rows,
    millimetres,
    percent,
    score_lines,
    surface_rows,
    take_rows,
)
from .surfaces import as_surfaces, stood_upright
from .tables import FILES, arrivals_csv, csv_bytes

__all__ = [
    "CONDITION_COLUMNS",
    "DEVICE_COLUMNS",
    "EXPORTS",
    "FILES",
    "MICROPHONE_COLUMNS",
    "SURFACE_COLUMNS",
    "TAKE_COLUMNS",
    "WRITERS",
    "Conditions",
    "Device",
    "EarlierPlace",
    "Microphone",
    "Result",
    "Trial",
    "arrivals_csv",
    "as_array",
    "as_point",
    "as_surfaces",
    "check_frame",
    "check_layout",
    "choose_frame",
    "choose_scale",
    "condition_rows",
    "csv_bytes",
    "device_rows",
    "headline",
    "implausible_air",
    "layout_frame",
    "load_result",
    "located",
    "microphone_rows",
    "millimetres",
    "misdrawn_size",
    "onto_truth",
    "percent",
    "score",
    "score_lines",
    "stood_upright",
    "surface_rows",
    "take_rows",
    "tape_pairs",
    "tape_sigmas",
    "truth_for",
    "write_export",
]
