"""Turn an opened input into arrivals: the audio, the channels in use, stages 1 to 3, and their cache."""

from .cache import FrontEnd
from .calls import call_tolerance, calls_in
from .channel_set import ChannelSet, RefusalError, fewest_held
from .chunks import Chunk, match_chunks
from .clock_signs import check_file_starts, file_starts
from .conditions import event_reach
from .measurements import Measurements
from .progress import Progress, silently
from .routing import columns_after, events_after
from .setup import Given, Move, Reordering, Setup, Splice
from .solvability import why_unsolvable

__all__ = [
    "ChannelSet",
    "Chunk",
    "FrontEnd",
    "Given",
    "Measurements",
    "Move",
    "Progress",
    "RefusalError",
    "Reordering",
    "Setup",
    "Splice",
    "call_tolerance",
    "calls_in",
    "check_file_starts",
    "columns_after",
    "event_reach",
    "events_after",
    "fewest_held",
    "file_starts",
    "match_chunks",
    "silently",
    "why_unsolvable",
]
