"""In: positions. Out: the `Result`, in its frame and scale, with its scores, summaries and exports."""

from .air import usual_speed_sigma
from .answer import answer_lines, distance_errors, headline
from .body import as_sphere, sphere_in, sphere_told
from .exports import EXPORTS, WRITERS, write_export
from .finding_records import finding_record
from .frames_of_reference import Frame, check_frame, choose_frame, layout_frame, turned_clockwise
from .geography import GEOJSON, geojson, on_earth
from .json_pieces import result_json
from .layout_check import check_layout, has_heights
from .notebook import BLUE, GREEN, GREY, ORANGE, html_items, html_table
from .output_folder import OutputFolder
from .plan import Plan, drawn_sources, merged_labels, plan_of
from .plausibility import implausible_air
from .records import Conditions, Device, EarlierPlace, LayoutCheck, Microphone, Surface, Trial, as_array, as_point
from .result import Result, load_result
from .reuse import positions_of
from .scale import Scale, choose_scale, layout_factor, tape_pairs, tape_sigmas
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
from .surfaces import as_surfaces, stood_upright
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
    "ORANGE",
    "SURFACE_COLUMNS",
    "TAKE_COLUMNS",
    "WRITERS",
    "Conditions",
    "Device",
    "EarlierPlace",
    "Frame",
    "LayoutCheck",
    "Microphone",
    "OutputFolder",
    "Plan",
    "Result",
    "Scale",
    "Surface",
    "Trial",
    "answer_lines",
    "arrivals_csv",
    "as_array",
    "as_point",
    "as_sphere",
    "as_surfaces",
    "check_frame",
    "check_layout",
    "choose_frame",
    "choose_scale",
    "condition_rows",
    "csv_bytes",
    "csv_pieces",
    "device_rows",
    "distance_errors",
    "drawn_sources",
    "finding_record",
    "geojson",
    "has_heights",
    "headline",
    "html_items",
    "html_table",
    "implausible_air",
    "layout_factor",
    "layout_frame",
    "load_result",
    "located",
    "merged_labels",
    "method_line",
    "microphone_rows",
    "microphones_csv",
    "millimetres",
    "on_earth",
    "onto_truth",
    "percent",
    "plan_of",
    "positions_of",
    "result_json",
    "scale_error",
    "score",
    "score_lines",
    "sphere_in",
    "sphere_told",
    "stood_upright",
    "surface_rows",
    "take_rows",
    "tape_pairs",
    "tape_sigmas",
    "truth_for",
    "turned_clockwise",
    "usual_speed_sigma",
    "write_export",
]
