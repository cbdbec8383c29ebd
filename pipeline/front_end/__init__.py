"""Turn an opened input into arrivals: the audio, the channels in use, stages 1 to 3, and their cache."""

from .audio import Audio, fitted_to_recording, load_audio, time_span, tuned_to_band, with_signal
from .cache import FrontEnd, frames_and_peaks
from .channel_set import ChannelSet, RefusalError, broken_channel
from .clock_signs import far_apart, file_starts
from .measurements import Measurements, from_matches, unsolvable
from .progress import Progress, silently
from .routing import columns_after, events_after
from .setup import Given, Move, Reordering, Setup, Splice

__all__ = [
    "Audio",
    "ChannelSet",
    "FrontEnd",
    "Given",
    "Measurements",
    "Move",
    "Progress",
    "RefusalError",
    "Reordering",
    "Setup",
    "Splice",
    "broken_channel",
    "columns_after",
    "events_after",
    "far_apart",
    "file_starts",
    "fitted_to_recording",
    "frames_and_peaks",
    "from_matches",
    "load_audio",
    "silently",
    "time_span",
    "tuned_to_band",
    "unsolvable",
    "with_signal",
]
