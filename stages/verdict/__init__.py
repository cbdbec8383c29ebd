"""The verdict: read the diagnostics and the change points, with one small check for each way of being wrong."""

from .advice import FIXED_SOUND, NOTHING_IN_COMMON, ONE_LATENCY, STILL_SHARE, STILL_SOURCE
from .array_checks import layout_overruled
from .condition_checks import FOLLOWED, poor_conditions
from .judging import Verdict, reach_verdict
from .labels import Labels
from .options import VerdictOptions
from .track_checks import judge_calls, judge_track
from .walk_planning import NextMove, next_move

__all__ = [
    "FIXED_SOUND",
    "FOLLOWED",
    "NOTHING_IN_COMMON",
    "ONE_LATENCY",
    "STILL_SHARE",
    "STILL_SOURCE",
    "Labels",
    "NextMove",
    "Verdict",
    "VerdictOptions",
    "judge_calls",
    "judge_track",
    "layout_overruled",
    "next_move",
    "poor_conditions",
    "reach_verdict",
]
