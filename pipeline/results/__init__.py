"""In: positions. Out: the `Result`, in its frame and scale, with its scores, summaries and exports."""

from .answer import answer_lines, distance_errors, headline
from .assembly import ONE_SIDE, Run, base_result, calibration_result, microphones
from .body import sphere_in
from .causes import causes_in_audio
from .clock_causes import separate_clocks
from .exports import EXPORTS, WRITERS, write_export
from .frames_of_reference import Frame, check_frame, turned_clockwise
from .geography import GEOJSON, geojson
from .json_pieces import result_json
from .location import located_result
from .notebook import BLUE, GREEN, GREY, ORANGE, html_items, html_table
from .output_folder import OutputFolder
from .plan import Plan, drawn_sources, merged_labels, plan_of
from .plausibility import implausible_air
from .played import emission_times, mistaken_rate, played_unused
from .recorders import corrected_tracks, devices
from .records import Device, as_array
from .result import Result, load_result
from .reuse import positions_of
from .scoring import onto_truth, score, truth_for
from .sources import located
from .summary import (
    CONDITION_COLUMNS,
    DEVICE_COLUMNS,
    MICROPHONE_COLUMNS,
    SURFACE_COLUMNS,
    TAKE_COLUMNS,
    condition_rows,
    device_rows,
    method_line,
    microphone_rows,
    millimetres,
    percent,
    scale_error,
    score_lines,
    surface_rows,
    take_rows,
)
from .tables import FILES, arrivals_csv, csv_bytes, csv_pieces, microphones_csv

__all__ = [
    "BLUE",
    "CONDITION_COLUMNS",
    "DEVICE_COLUMNS",
    "EXPORTS",
    "FILES",
    "GEOJSON",
    "GREEN",
    "GREY",
    "MICROPHONE_COLUMNS",
    "ONE_SIDE",
    "ORANGE",
    "SURFACE_COLUMNS",
    "TAKE_COLUMNS",
    "WRITERS",
    "Device",
    "Frame",
    "OutputFolder",
    "Plan",
    "Result",
    "Run",
    "answer_lines",
    "arrivals_csv",
    "as_array",
    "base_result",
    "calibration_result",
    "causes_in_audio",
    "check_frame",
    "condition_rows",
    "corrected_tracks",
    "csv_bytes",
    "csv_pieces",
    "device_rows",
    "devices",
    "distance_errors",
    "drawn_sources",
    "emission_times",
    "geojson",
    "headline",
    "html_items",
    "html_table",
    "implausible_air",
    "load_result",
    "located",
    "located_result",
    "merged_labels",
    "method_line",
    "microphone_rows",
    "microphones",
    "microphones_csv",
    "millimetres",
    "mistaken_rate",
    "onto_truth",
    "percent",
    "plan_of",
    "played_unused",
    "positions_of",
    "result_json",
    "scale_error",
    "score",
    "score_lines",
    "separate_clocks",
    "sphere_in",
    "surface_rows",
    "take_rows",
    "truth_for",
    "turned_clockwise",
    "write_export",
]
