"""What a fit shows of the recorders' clocks: when each started, and how fast it ran."""

from dataclasses import replace

import numpy as np

from ....stages.core import Finding
from ....stages.fitting import Fit
from ....stages.signal_processing import Track
from ....stages.synchronisation import group_clocks
from ...front_end import ChannelSet
from ...records import Device


def corrected_tracks(channels: ChannelSet, fit: Fit, speed: float) -> tuple[Track, ...]:
    """Fold the fitted delays and drifts into the start and stretch of each track."""
    tracks = list(channels.tracks)
    middle, half_span = fit.model.span
    for file, column in zip(*np.unique(channels.files, return_index=True)):
        track = tracks[file]
        delay, drift = fit.nodes[column, 3:5] / speed
        start = track.start - delay - drift * (track.start - middle) / half_span
        tracks[file] = replace(track, start=start, stretch=track.stretch * (1 - drift / half_span))
    return tuple(tracks)


def channel_drifts(channels: ChannelSet, fit: Fit, covariance: np.ndarray, speed: float) -> list[Finding]:
    """Report each group of one file's channels that drifts against the first channel, as a second sound card does.

    covariance: (microphones, 5, 5) of each one's position, delay and drift, all in metres.
    """
    if fit.model.arrivals.devices is None or not channels.tracks or channels.has_several_clocks:
        return []
    count = len(channels.live)
    groups = group_clocks(fit.nodes[:count, 4], np.sqrt(np.abs(covariance[:count, 4, 4])))
    clocks = fit.nodes[:count, 3:5] / speed
    middle, half_span = fit.model.span
    reference = clocks[groups == groups[0]].mean(0)
    findings = []
    for group in np.unique(groups[groups != groups[0]]):
        delay, drift = clocks[groups == group].mean(0) - reference
        values = {
            "reference": channels.names[0],
            "drift_ppm": 1e6 * drift / half_span,
            "delay_ms": 1e3 * (delay + drift * (channels.tracks[0].start - middle) / half_span),
        }
        labels = channels.labels_of(np.flatnonzero(groups == group))
        findings.append(Finding("channel_drift", "ok", labels, values, ("lock_clocks",)))
    return findings


def device_records(channels: ChannelSet, fit: Fit, covariance: np.ndarray, speed: float) -> list[Device]:
    """Make a record of each recorder's clock, relative to the first that has a placed microphone.

    covariance: (microphones, 5, 5) of each one's position, delay and drift, all in metres.
    """
    if fit.model.arrivals.devices is None or not channels.has_several_clocks:
        return []
    tracks = corrected_tracks(channels, fit, speed)
    reference = tracks[channels.files[0]]
    middle, half_span = fit.model.span
    _, first_columns = np.unique(channels.recorders, return_index=True)
    records = []
    for file, column in zip(channels.recorder_files, first_columns):
        track = tracks[file]
        clock_covariance = covariance[column, 3:, 3:] / speed**2
        jacobian = np.array([1, (track.start - middle) / half_span])  # of the start, by delay and drift
        device = Device(
            name=track.name,
            offset=(track.start - reference.start) / reference.stretch,
            offset_sigma=np.sqrt(abs(jacobian @ clock_covariance @ jacobian)),
            drift_ppm=1e6 * (reference.stretch / track.stretch - 1),
            drift_ppm_sigma=1e6 * np.sqrt(abs(clock_covariance[1, 1])) / half_span,
        )
        records.append(device)
    return records
