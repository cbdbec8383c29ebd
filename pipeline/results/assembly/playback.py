"""What a fit shows of the sound that was played: its breaks, its clock, its latency and its times of emission."""

from itertools import pairwise
from typing import Any

import numpy as np

from ....stages.core import Finding, ranges, row_medians
from ....stages.fitting import Fit
from ....stages.range_differences import Peaks
from ....stages.receiver import Playback
from ...front_end import Measurements
from ...messages import (
    SHARED_LATENCY_NOTE,
    UNSTEADY_PLAYER_NOTE,
    cable_latency_note,
    player_clock_note,
    player_wander_note,
)

# No crystal is this far off, so beyond it a sample rate is not what its file says.
_MOST_DRIFT = 1e-3
# A break is measured on so many events on either side of it.
_BREAK_EVENTS = 6
# A shorter break is not reported.
_LEAST_BREAK_SECONDS = 2e-4


def played_notes(fit: Fit, measured: Measurements, speed: float) -> list[str]:
    """Note how the timing of a played sound or of impulse responses was used, if it was known."""
    channels, peaks = measured.channels, measured.peaks
    if not (peaks and peaks.runs is not None and channels.tracks):
        return []
    if not (peaks.drifting and channels.playback):
        return [SHARED_LATENCY_NOTE]
    if not fit.model.runs:
        return [UNSTEADY_PLAYER_NOTE]
    if channels.input.by_cable:
        notes = [cable_latency_note(np.nanmedian(_start_times(fit, measured, speed)) - channels.playback.file.start)]
    else:
        notes = [player_clock_note(fit.model.runs, 1e6 * (1 / _clock_ratio(channels.playback, fit, speed) - 1))]
    if fit.model.wander and len(fit.sources):
        notes.append(player_wander_note(np.ptp(fit.model.wander_of(fit.nodes)[fit.inliers.any(1)]) / speed))
    return notes


def played_unused(name: str, *, found: bool = False) -> Finding:
    """Report that the played file was not used, and whether it was at least `found` in the recording."""
    if found:
        return Finding("played_not_used", values={"played": name})
    return Finding("played_not_matched", values={"played": name}, remedies=("check_played_file",))


def player_breaks(fit: Fit, measured: Measurements, speed: float) -> list[Finding]:
    """Report where the player skipped, repeated, paused or restarted, as the fit measures it."""
    peaks = measured.peaks
    if not (measured.channels.playback and peaks and peaks.runs is not None and peaks.speeds is not None):
        return []
    starts = _start_times(fit, measured, speed)
    rows = np.flatnonzero(np.isfinite(starts))
    runs = np.split(rows, np.flatnonzero(np.diff(peaks.runs[rows])) + 1)
    breaks: list[dict[str, Any]] = []
    for before, after in pairwise(runs):
        time = peaks.times[before[-1]]
        new_start = np.median(starts[after[:_BREAK_EVENTS]])
        step = new_start - np.median(starts[before[-_BREAK_EVENTS:]])
        if step > 0 and new_start > time - 0.5:
            breaks.append({"kind": "restart", "time": new_start})
        elif step < -_LEAST_BREAK_SECONDS:
            breaks.append({"kind": "skip", "time": time, "seconds": -step})
        elif step > _LEAST_BREAK_SECONDS:
            # In a pause, nothing is heard for about as long as the sound falls behind.
            kind = "pause" if peaks.times[after[0]] - time > step - 0.3 else "repeat"
            breaks.append({"kind": kind, "time": time, "seconds": step})
    return [Finding("player_breaks", values={"breaks": breaks})] if breaks else []


def check_sample_rate(playback: Playback | None, fit: Fit | None, speed: float, *, taped: bool) -> list[Finding]:
    """Report a played sound whose length in the recording shows that a sample rate is wrong.

    Sound cannot tell whether the player's or the recorder's is wrong, and only the recorder's sets the scale.

    taped: whether a tape gives the scale, so that neither matters.
    """
    if not (playback and playback.runs):
        return []
    stretch = _clock_ratio(playback, fit, speed) - 1
    if abs(stretch) < _MOST_DRIFT:
        return []
    if taped:
        return [Finding("harmless_sample_rate", values={"stretch": stretch})]
    return [Finding("wrong_sample_rate", "weak", (), {"stretch": stretch}, ("give_tape",))]


def emission_times(fit: Fit, peaks: Peaks | None, speed: float) -> np.ndarray | None:
    """Compute when each event left the loudspeaker, as (events,) in seconds, with NaN where it has no position.

    Return None unless the peaks come from following a played sound.
    """
    return peaks.times + _loudspeaker_lags(fit, peaks, speed) if peaks and peaks.speeds is not None else None


def _clock_ratio(playback: Playback, fit: Fit | None, speed: float) -> float:
    """Compute the recorder's seconds for each of the player's, with the drift that the fit adds."""
    if not (fit and fit.model.runs):
        return playback.stretch
    _, half_span = fit.model.span
    return playback.stretch * (1 + fit.nodes[0, 4] / speed / half_span)


def _start_times(fit: Fit, measured: Measurements, speed: float) -> np.ndarray:
    """Compute when the file began at the loudspeaker by each event, as (events,) in seconds; NaN for an outlier."""
    playback, peaks = measured.channels.playback, measured.peaks
    assert playback and peaks
    return np.where(fit.inliers.any(1), playback.origins_at(peaks.times) + _loudspeaker_lags(fit, peaks, speed), np.nan)


def _loudspeaker_lags(fit: Fit, peaks: Peaks, speed: float) -> np.ndarray:
    """Compute the seconds (events,) by which the loudspeaker lagged the playback that the peaks refer to."""
    offsets = row_medians(fit.model.predicted(fit.nodes, fit.events) - ranges(fit.events[:, :3], fit.microphones))
    return (offsets - peaks.window) / speed
