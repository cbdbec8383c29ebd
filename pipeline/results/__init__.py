"""The `Result` of a job, from a fit to the files that hold it.

placement/   brings a geometry to its true size and into the user's frame
assembly/    fills in the result's records
views/       turns it into a picture
files/       writes it, and exports it to other tools
"""

from ..records import Device, as_array, distance_errors, positions_of, scale_error
from .assembly.base import Run, base_result
from .assembly.calibration import ONE_SIDE, calibration_result
from .assembly.causes import causes_in_audio, separate_clocks
from .assembly.location import located_result
from .assembly.microphones import microphones
from .assembly.playback import emission_times, mistaken_rate, played_unused
from .assembly.recorders import corrected_tracks, devices
from .assembly.sources import located
from .assembly.sphere import sphere_in
from .files.csv_tables import FILES, arrivals_csv, csv_bytes, csv_pieces, microphones_csv
from .files.exports import EXPORTS, WRITERS, write_export
from .files.geojson_file import GEOJSON, geojson
from .files.json_file import result_json
from .files.output_folder import OutputFolder
from .placement.air import implausible_air
from .placement.frames import check_frame
from .result import Result, load_result
from .scoring import onto_truth, score, truth_for
from .views.notebook import BLUE, GREEN, GREY, ORANGE, html_items, html_table
from .views.plan import Plan, drawn_sources, merged_labels, plan_of

__all__ = [
    "BLUE",
    "EXPORTS",
    "FILES",
    "GEOJSON",
    "GREEN",
    "GREY",
    "ONE_SIDE",
    "ORANGE",
    "WRITERS",
    "Device",
    "OutputFolder",
    "Plan",
    "Result",
    "Run",
    "arrivals_csv",
    "as_array",
    "base_result",
    "calibration_result",
    "causes_in_audio",
    "check_frame",
    "corrected_tracks",
    "csv_bytes",
    "csv_pieces",
    "devices",
    "distance_errors",
    "drawn_sources",
    "emission_times",
    "geojson",
    "html_items",
    "html_table",
    "implausible_air",
    "load_result",
    "located",
    "located_result",
    "merged_labels",
    "microphones",
    "microphones_csv",
    "mistaken_rate",
    "onto_truth",
    "plan_of",
    "played_unused",
    "positions_of",
    "result_json",
    "scale_error",
    "score",
    "separate_clocks",
    "sphere_in",
    "truth_for",
    "write_export",
]
