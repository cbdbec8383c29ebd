"""The data of a result, as result.json holds it, and the quantities that follow from that data alone.

`messages` puts these records into words, and `results` fills them in from a fit.
"""

from .as_positions import positions_of
from .derived import PARALLEL_COSINE, TapeCheck, distance_errors, room_size, scale_error, tape_check
from .difference import Difference, Shift
from .schema import (
    DEGREE_DIGITS,
    FORMAT,
    OPTIONAL_EVENT_KEYS,
    Conditions,
    Device,
    EarlierPlace,
    FindingRecord,
    HardSphere,
    LayoutCheck,
    Microphone,
    MinimalSolution,
    Move,
    Point,
    ResultData,
    Scores,
    SourceDirection,
    SourcePosition,
    Surface,
    UnplacedCall,
    as_array,
    as_point,
)

__all__ = [
    "DEGREE_DIGITS",
    "FORMAT",
    "OPTIONAL_EVENT_KEYS",
    "PARALLEL_COSINE",
    "Conditions",
    "Device",
    "Difference",
    "EarlierPlace",
    "FindingRecord",
    "HardSphere",
    "LayoutCheck",
    "Microphone",
    "MinimalSolution",
    "Move",
    "Point",
    "ResultData",
    "Scores",
    "Shift",
    "SourceDirection",
    "SourcePosition",
    "Surface",
    "TapeCheck",
    "UnplacedCall",
    "as_array",
    "as_point",
    "distance_errors",
    "positions_of",
    "room_size",
    "scale_error",
    "tape_check",
]
