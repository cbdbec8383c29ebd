"""Stage 3. In: peaks. Out: one vector of arrivals for each event."""

from .first_peaks import arrivals_near
from .matches import Matches, elected, match_frames, match_peaks, tolerance_for, votes_needed
from .options import MatchingOptions
from .probing import LONGEST_FRAME_SECONDS, fit_to_array
from .static_segments import find_static_segments
from .voting import vote

__all__ = [
    "LONGEST_FRAME_SECONDS",
    "Matches",
    "MatchingOptions",
    "arrivals_near",
    "elected",
    "find_static_segments",
    "fit_to_array",
    "match_frames",
    "match_peaks",
    "tolerance_for",
    "vote",
    "votes_needed",
]
