"""Stage 1. In: tracks of audio. Out: whitened frames, with the health of the channels and their coarse clocks."""

from .audio import BLOCK_SECONDS, Track, TrackReader, abreast, spliced, track_of
from .excerpts import Excerpts, read_chunks, read_excerpts
from .frames import Frames
from .health import channel_health
from .level_lags import LEVEL_STEP
from .mixes import find_mixes
from .moments import snapshots
from .onsets import find_sounds
from .options import ClocksOptions, SignalOptions
from .playback import as_played, playback_starts
from .stays import stays_in
from .synchronisation import align_tracks, lag_change
from .ultrasound import ultrasonic_band
from .whitening import SHORTEST_FRAME_SECONDS, whitened_frames

__all__ = [
    "BLOCK_SECONDS",
    "LEVEL_STEP",
    "SHORTEST_FRAME_SECONDS",
    "ClocksOptions",
    "Excerpts",
    "Frames",
    "SignalOptions",
    "Track",
    "TrackReader",
    "abreast",
    "align_tracks",
    "as_played",
    "channel_health",
    "find_mixes",
    "find_sounds",
    "lag_change",
    "playback_starts",
    "read_chunks",
    "read_excerpts",
    "snapshots",
    "spliced",
    "stays_in",
    "track_of",
    "ultrasonic_band",
    "whitened_frames",
]
