"""Stage 3: choose the peaks that belong together, to give one vector of arrivals for each event."""

from .distances import arrivals_near
from .frame_length import LONGEST_FRAME_SECONDS, fit_to_array
from .matches import Matches, match_peaks
from .options import MatchingOptions
from .single_frames import accept_arrivals, match_frames, tolerance_for, votes_needed
from .static_segments import find_static_segments
from .voting import vote

__all__ = [
    "LONGEST_FRAME_SECONDS",
    "Matches",
    "MatchingOptions",
    "accept_arrivals",
    "arrivals_near",
    "find_static_segments",
    "fit_to_array",
    "match_frames",
    "match_peaks",
    "tolerance_for",
    "vote",
    "votes_needed",
]
