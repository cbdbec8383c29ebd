"""In: an adjusted fit. Out: findings, from one small check for each way of being wrong."""

from .advice import FIXED_SOUND, MORE, NOTHING_IN_COMMON, STILL_SHARE, STILL_SOURCE
from .array_checks import layout_overruled
from .condition_checks import poor_conditions
from .evidence import Labels
from .judging import Verdict, judge
from .options import VerdictOptions
from .track_checks import judge_track

__all__ = [
    "FIXED_SOUND",
    "MORE",
    "NOTHING_IN_COMMON",
    "STILL_SHARE",
    "STILL_SOURCE",
    "Labels",
    "Verdict",
    "VerdictOptions",
    "judge",
    "judge_track",
    "layout_overruled",
    "poor_conditions",
]
