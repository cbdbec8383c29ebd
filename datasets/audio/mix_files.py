"""Files in a folder that are a mix of the others, and not more microphones."""

import re

import numpy as np

from ...stages.signal_processing import Track, TrackReader, find_mixes, snapshots
from ..limits import MOST_CHANNELS

_RATE, _SECONDS = 16000, 12


def mix_files(tracks: list[Track]) -> list[Track]:
    """Those of one or two channels, unlike the rest in name or width, whose sound is only a sum of the others'."""
    kinds = [(re.sub(r"[0-9]+", "", track.name.casefold()), len(track.channels)) for track in tracks]
    odd = [track for track, kind in zip(tracks, kinds) if kind[1] <= 2 and kinds.count(kind) <= 2]
    owners = [track for track in tracks for _ in track.channels]
    if not odd or len(owners) > MOST_CHANNELS:
        return []
    audio = np.concatenate([TrackReader(track, _RATE, 0.0).take(_RATE * _SECONDS) for track in tracks])
    if len(sounding := np.flatnonzero(np.diff(audio).any(1))) < 4:
        return []
    # A side of a stereo mix may hold one microphone alone.
    alike = np.abs(np.corrcoef(np.diff(audio[sounding]))) > 0.99
    mono = np.array([len(owners[k].channels) == 1 for k in sounding], bool)
    copies = sounding[~mono & alike[:, mono].any(1)]
    rest = np.setdiff1d(sounding, copies)
    mixed = [owners[k] for k in (*copies, *rest[find_mixes(snapshots(audio), rest)])]
    return [track for track in odd if mixed.count(track) == len(track.channels)]
