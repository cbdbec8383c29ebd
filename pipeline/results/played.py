"""What is told about the played sound: its breaks, its clock and its latency."""

from itertools import pairwise

import numpy as np

from ...stages.core import Finding, ranges, row_medians
from ...stages.fitting import Fit
from ...stages.range_differences import Peaks
from ...stages.receiver import Playback
from ..front_end import Measurements

# No crystal is this far off, so beyond it a sample rate is not what its file says.
_MOST_DRIFT = 1e-3
# Events either side that measure a break, and the least one worth telling, in seconds.
_NEAR, _LEAST_BREAK = 6, 2e-4


def played_notes(fit: Fit, measured: Measurements, speed: float) -> list[str]:
    channels, peaks = measured.channels, measured.peaks
    if not (peaks and peaks.runs is not None):
        return []
    if not (peaks.drifting and channels.playback):
        return ["The takes share one latency, so their times of flight were used as distances."]
    if not fit.model.runs:
        return ["The player's clock was too unsteady to give distances, so only the differences of arrivals were used."]
    if channels.input.by_cable:
        seconds = np.nanmedian(_origins(fit, measured, speed)) - channels.playback.file.start
        return [f"The latency from the cabled channel to the loudspeaker is {1000 * seconds:.2f} ms."]
    ppm = 1e6 * (1 / _stretch(channels.playback, fit, speed) - 1)
    return [
        f"The played sound ran in {fit.model.runs} unbroken run(s), with its clock {ppm:+.1f} ppm off the recorder's."
    ]


def played_unused(name: str, *, found: bool = False) -> Finding:
    if found:
        return Finding("played_not_used", values={"played": name})
    return Finding("played_not_matched", values={"played": name}, remedies=("check_played_file",))


def player_breaks(fit: Fit, measured: Measurements, speed: float) -> list[Finding]:
    """Skips, stalls, pauses and restarts, as the fit measures them."""
    peaks, playback = measured.peaks, measured.channels.playback
    if not (playback and peaks and peaks.runs is not None and peaks.speeds is not None):
        return []
    origins, told = _origins(fit, measured, speed), []
    rows = np.flatnonzero(np.isfinite(origins))
    parts = np.split(rows, np.flatnonzero(np.diff(peaks.runs[rows])) + 1)
    for before, after in pairwise(parts):
        origin, time = np.median(origins[after[:_NEAR]]), peaks.times[before[-1]]
        step = origin - np.median(origins[before[-_NEAR:]])
        if step > 0 and origin > time - 0.5:
            told.append({"kind": "restart", "time": origin})
        elif abs(step) > _LEAST_BREAK:
            kind = "skip" if step < 0 else "pause" if peaks.times[after[0]] - time > step - 0.3 else "repeat"
            told.append({"kind": kind, "time": time, "seconds": abs(step)})
    return [Finding("player_breaks", values={"breaks": told})] if told else []


def mistaken_rate(playback: Playback | None, fit: Fit | None, speed: float, *, taped: bool) -> list[Finding]:
    """Sound cannot tell whether the player or the recorder is wrong, and only the recorder sets the scale."""
    if not (playback and playback.runs) or abs((stretch := _stretch(playback, fit, speed)) - 1) < _MOST_DRIFT:
        return []
    if taped:
        return [Finding("harmless_sample_rate", values={"stretch": stretch - 1})]
    return [Finding("wrong_sample_rate", "weak", (), {"stretch": stretch - 1}, ("give_tape",))]


def _stretch(playback: Playback, fit: Fit | None, speed: float) -> float:
    """The recorder's seconds for each of the player's."""
    fitted = fit.nodes[0, 4] / speed / fit.model.span[1] if fit and fit.model.runs else 0.0
    return playback.stretch * (1 + fitted)


def _origins(fit: Fit, measured: Measurements, speed: float) -> np.ndarray:
    """(events,) when the file would have begun at the loudspeaker, in seconds; NaN for an event that does not fit."""
    playback, peaks = measured.channels.playback, measured.peaks
    assert playback and peaks
    return np.where(fit.inliers.any(1), playback.origins_at(peaks.times) + _lateness(fit, peaks, speed), np.nan)


def emission_times(fit: Fit, peaks: Peaks | None, speed: float) -> np.ndarray | None:
    """(events,) seconds, if the receiver gave the peaks; NaN for an event without a position."""
    return peaks.times + _lateness(fit, peaks, speed) if peaks and peaks.speeds is not None else None


def _lateness(fit: Fit, peaks: Peaks, speed: float) -> np.ndarray:
    """(events,) the seconds by which the loudspeaker was behind the playback that the peaks were measured against."""
    late = row_medians(fit.model.predicted(fit.nodes, fit.events) - ranges(fit.events[:, :3], fit.microphones))
    return (late - peaks.window) / speed
