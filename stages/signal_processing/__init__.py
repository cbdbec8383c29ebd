"""Stage 1. In: tracks of audio. Out: whitened frames, with the health of the channels and their coarse clocks."""

from .audio import Track, TrackReader, track_of
from .excerpts import Excerpts, read_chunks, read_excerpts
from .health import channel_health
from .options import ClocksOptions, SignalOptions
from .synchronisation import align_tracks
from .whitening import SHORTEST_FRAME_SECONDS, Frames, whitened_frames

__all__ = [
    "SHORTEST_FRAME_SECONDS",
    "ClocksOptions",
    "Excerpts",
    "Frames",
    "SignalOptions",
    "Track",
    "TrackReader",
    "align_tracks",
    "channel_health",
    "read_chunks",
    "read_excerpts",
    "track_of",
    "whitened_frames",
]
