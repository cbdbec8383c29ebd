"""Find the files of a folder that are a recorder's mix of the others, and so are no microphones."""

import re

import numpy as np

from ...stages.signal_processing import Track, TrackReader, find_mixes, snapshots
from ..limits import MOST_CHANNELS

# The files are compared at this rate in Hz, over their first seconds.
_RATE = 16000
_SECONDS = 12


def find_mix_files(tracks: list[Track]) -> list[Track]:
    """Find the mono or stereo tracks that differ from the rest in name or width, and are only a sum of the others."""
    patterns = [(re.sub(r"[0-9]+", "", track.name.casefold()), len(track.channels)) for track in tracks]
    suspects = [t for t, pattern in zip(tracks, patterns) if len(t.channels) <= 2 and patterns.count(pattern) <= 2]
    track_of_channel = [track for track in tracks for _ in track.channels]
    if not suspects or len(track_of_channel) > MOST_CHANNELS:
        return []
    audio = np.concatenate([TrackReader(track, _RATE, 0.0).take(_RATE * _SECONDS) for track in tracks])
    sounding = np.flatnonzero(np.diff(audio).any(1))
    if len(sounding) < 4:
        return []
    # A side of a stereo mix may hold one microphone alone.
    alike = np.abs(np.corrcoef(np.diff(audio[sounding]))) > 0.99
    mono = np.array([len(track_of_channel[k].channels) == 1 for k in sounding], bool)
    copies = sounding[~mono & alike[:, mono].any(1)]
    rest = np.setdiff1d(sounding, copies)
    mixed = [track_of_channel[k] for k in (*copies, *rest[find_mixes(snapshots(audio), rest)])]
    return [track for track in suspects if mixed.count(track) == len(track.channels)]
