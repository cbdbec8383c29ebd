"""In: positions. Out: the `Result`, in its frame and scale, with its scores and exports."""

from .air import usual_speed_sigma
from .body import as_sphere, sphere_in, sphere_told
from .exports import EXPORTS, WRITERS, write_export
from .frames_of_reference import Frame, check_frame, choose_frame, layout_frame
from .geography import GEOJSON, geojson, on_earth
from .layout_check import check_layout, has_heights
from .result import (
    Conditions,
    Device,
    EarlierPlace,
    LayoutCheck,
    Microphone,
    Result,
    Surface,
    Trial,
    as_array,
    as_point,
    load_result,
)
from .scale import Scale, choose_scale, layout_factor, tape_pairs, tape_sigmas
from .scoring import onto_truth, score, truth_for
from .slips import implausible_air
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
    scale_error,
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
    "GEOJSON",
    "MICROPHONE_COLUMNS",
    "SURFACE_COLUMNS",
    "TAKE_COLUMNS",
    "WRITERS",
    "Conditions",
    "Device",
    "EarlierPlace",
    "Frame",
    "LayoutCheck",
    "Microphone",
    "Result",
    "Scale",
    "Surface",
    "Trial",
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
    "device_rows",
    "geojson",
    "has_heights",
    "headline",
    "implausible_air",
    "layout_factor",
    "layout_frame",
    "load_result",
    "located",
    "microphone_rows",
    "millimetres",
    "on_earth",
    "onto_truth",
    "percent",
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
    "usual_speed_sigma",
    "write_export",
]
