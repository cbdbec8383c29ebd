"""The `Result` of a job, from a fit to the files that hold it.

placement/   brings a geometry to its true size and into the user's frame
assembly/    fills in the result's records
views/       turns it into a picture
files/       writes it, and exports it to other tools
"""

from ..records import Device, as_array, distance_errors, positions_of, scale_error
from .assembly.base import Run, base_result, finding_record
from .assembly.calibration import ONE_SIDE, calibration_result
from .assembly.causes import causes_in_audio, check_separate_clocks
from .assembly.geography import georeferenced
from .assembly.location import failed_location, located_result
from .assembly.microphones import microphone_records
from .assembly.playback import check_sample_rate, emission_times, played_unused
from .assembly.recorders import channel_drifts, corrected_tracks, device_records
from .assembly.sources import source_records
from .assembly.sphere import sphere_model
from .files.csv_tables import FILES, arrivals_csv, csv_bytes, csv_pieces, microphones_csv
from .files.exports import EXPORTS, WRITERS, write_export
from .files.geojson_file import GEOJSON, geojson
from .files.json_file import result_json
from .files.output_folder import OutputFolder
from .files.source_tables import UNPLACED, directions_csv, event_cells, event_headings, sources_csv, unplaced_csv
from .placement.air import check_air
from .placement.frames import check_frame
from .placement.reframing import in_frame
from .result import Result, load_result
from .scoring import align_to_truth, read_truth, score
from .views.notebook import BLUE, GREEN, GREY, ORANGE, html_items, html_table
from .views.plan import PlanView, drawn_sources, merged_labels, plan_view

__all__ = [
    "BLUE",
    "EXPORTS",
    "FILES",
    "GEOJSON",
    "GREEN",
    "GREY",
    "ONE_SIDE",
    "ORANGE",
    "UNPLACED",
    "WRITERS",
    "Device",
    "OutputFolder",
    "PlanView",
    "Result",
    "Run",
    "align_to_truth",
    "arrivals_csv",
    "as_array",
    "base_result",
    "calibration_result",
    "causes_in_audio",
    "channel_drifts",
    "check_air",
    "check_frame",
    "check_sample_rate",
    "check_separate_clocks",
    "corrected_tracks",
    "csv_bytes",
    "csv_pieces",
    "device_records",
    "directions_csv",
    "distance_errors",
    "drawn_sources",
    "emission_times",
    "event_cells",
    "event_headings",
    "failed_location",
    "finding_record",
    "geojson",
    "georeferenced",
    "html_items",
    "html_table",
    "in_frame",
    "load_result",
    "located_result",
    "merged_labels",
    "microphone_records",
    "microphones_csv",
    "plan_view",
    "played_unused",
    "positions_of",
    "read_truth",
    "result_json",
    "scale_error",
    "score",
    "source_records",
    "sources_csv",
    "sphere_model",
    "unplaced_csv",
    "write_export",
]
