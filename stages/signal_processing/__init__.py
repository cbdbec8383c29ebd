"""Stage 1: read tracks of audio, check their channels, and cut them into whitened frames."""

from .audio import BLOCK_SECONDS, Faults, Track, TrackReader, merge_tracks, splice_track, track_of
from .conditions import Conditions, measure_conditions
from .correction import corrected_track
from .crosstalk import measure_crosstalk, remove_crosstalk
from .excerpts import Excerpts, read_chunks, read_excerpts, read_stretches
from .frames import Frames, band_mask
from .health import channel_health
from .latency import assume_shared_latency, may_share_latency
from .level_lags import LEVEL_STEP_SECONDS, SIGNIFICANT_SIGMAS, lag_scores, level_changes
from .mixes import find_mixes
from .onsets import find_sounds
from .options import SignalOptions
from .spectral_snapshots import snapshots
from .static_frames import runs_at, static_segments
from .ultrasound import ultrasonic_band
from .whitening import SHORTEST_FRAME_SECONDS, whitened_frames

__all__ = [
    "BLOCK_SECONDS",
    "LEVEL_STEP_SECONDS",
    "SHORTEST_FRAME_SECONDS",
    "SIGNIFICANT_SIGMAS",
    "Conditions",
    "Excerpts",
    "Faults",
    "Frames",
    "SignalOptions",
    "Track",
    "TrackReader",
    "assume_shared_latency",
    "band_mask",
    "channel_health",
    "corrected_track",
    "find_mixes",
    "find_sounds",
    "lag_scores",
    "level_changes",
    "may_share_latency",
    "measure_conditions",
    "measure_crosstalk",
    "merge_tracks",
    "read_chunks",
    "read_excerpts",
    "read_stretches",
    "remove_crosstalk",
    "runs_at",
    "snapshots",
    "splice_track",
    "static_segments",
    "track_of",
    "ultrasonic_band",
    "whitened_frames",
]
