"""What a fit says about the clocks of the recorders."""

from dataclasses import replace

import numpy as np

from ...stages.fitting import Fit
from ...stages.signal_processing import Track
from ..front_end import ChannelSet
from .records import Device


def corrected_tracks(channels: ChannelSet, fit: Fit, speed: float) -> tuple[Track, ...]:
    """The tracks, with the fitted delays and drifts folded into their start and stretch."""
    tracks, (middle, half) = list(channels.tracks), fit.model.span
    for file, column in zip(*np.unique(channels.files, return_index=True)):
        track, (delay, drift) = tracks[file], fit.nodes[column, 3:5] / speed
        start = track.start - delay - drift * (track.start - middle) / half
        tracks[file] = replace(track, start=start, stretch=track.stretch * (1 - drift / half))
    return tuple(tracks)


def devices(channels: ChannelSet, fit: Fit, covariance: np.ndarray, speed: float) -> list[Device]:
    """Relative to the first recorder that has a placed microphone. `covariance` is (microphones, 5, 5)."""
    if fit.model.arrivals.devices is None or not channels.has_several_clocks:
        return []
    tracks, (middle, half) = corrected_tracks(channels, fit, speed), fit.model.span
    first, found = tracks[channels.files[0]], []
    for file, column in zip(channels.recorder_files, np.unique(channels.recorders, return_index=True)[1]):
        track, clock = tracks[file], covariance[column, 3:, 3:] / speed**2
        lever = np.array([1, (track.start - middle) / half])
        device = Device(
            name=track.name,
            offset=(track.start - first.start) / first.stretch,
            offset_sigma=np.sqrt(abs(lever @ clock @ lever)),
            drift_ppm=1e6 * (first.stretch / track.stretch - 1),
            drift_ppm_sigma=1e6 * np.sqrt(abs(clock[1, 1])) / half,
        )
        found.append(device)
    return found
