"""What a fit says about the recorders: their clocks, and signs that they never shared one."""

from dataclasses import replace

import numpy as np

from ...stages.core import Finding, Status
from ...stages.fitting import Fit
from ...stages.matching import LONGEST_FRAME_SECONDS
from ...stages.signal_processing import Track, align_tracks
from ...stages.verdict import STILL_SHARE
from ..results import Device
from ..settings import Config
from .measuring import Measured
from .roster import Roster

# Sound crosses 40 m in this time, so a longer lag between files is their clocks' doing.
_PLAIN_OFFSET_SECONDS = 0.12


def corrected_tracks(roster: Roster, fit: Fit, speed: float) -> tuple[Track, ...]:
    """The tracks, with the fitted delays and drifts folded into their start and stretch."""
    tracks, (middle, half) = list(roster.tracks), fit.model.span
    for file, column in zip(*np.unique(roster.files, return_index=True)):
        track, (delay, drift) = tracks[file], fit.nodes[column, 3:5] / speed
        start = track.start - delay - drift * (track.start - middle) / half
        tracks[file] = replace(track, start=start, stretch=track.stretch * (1 - drift / half))
    return tuple(tracks)


def devices(roster: Roster, fit: Fit, covariance: np.ndarray, speed: float) -> list[Device]:
    """Relative to the first recorder that has a placed microphone. `covariance` is (microphones, 5, 5)."""
    if fit.model.arrivals.devices is None or not roster.has_several_clocks:
        return []
    tracks, (middle, half) = corrected_tracks(roster, fit, speed), fit.model.span
    first, found = tracks[roster.files[0]], []
    for file, column in zip(roster.recorder_files, np.unique(roster.recorders, return_index=True)[1]):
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


def separate_clocks(measured: Measured, config: Config, status: Status) -> list[Finding]:
    """After a run of several files that did not go well: whether their clocks may be the cause."""
    roster = measured.roster
    if len(roster.tracks) < 2:
        return []
    if config.clocks.unsynchronized:
        advice = "A sound that repeats exactly can misalign recorders: start them all first, or add irregular claps."
        return [Finding("ok", advice)] * (status == "failed")
    starts = _starts(roster, config)
    if finding := _far_apart(starts, "failed" if status == "failed" else "weak"):
        return [finding]
    if status == "failed" and len(starts) > 1 and measured.fixed_share < STILL_SHARE:
        return [Finding("ok", "If these files come from separate recorders, run again with --unsynchronized.")]
    return []


def out_of_reach(roster: Roster, config: Config) -> Finding | None:
    """The refusal, if too few channels lie within the longest frame of each other for any search to succeed."""
    if config.clocks.unsynchronized or config.signal.frame_seconds or not roster.has_several_clocks:
        return None
    starts = _starts(roster, config)
    own = np.array([starts.get(roster.tracks[file].name, np.nan) for file in roster.files])
    together = (~(np.abs(own[:, None] - own) > LONGEST_FRAME_SECONDS)).sum(1).max()
    return _far_apart(starts, "failed") if together < roster.input.fewest else None


def _starts(roster: Roster, config: Config) -> dict[str, float]:
    """Seconds, for the files that have sound in common."""
    alignment = align_tracks(roster.tracks, config.clocks, presumed_within=_PLAIN_OFFSET_SECONDS)
    return {track.name: track.start for track in alignment.tracks if track.name not in alignment.strangers}


def _far_apart(starts: dict[str, float], gravity: Status) -> Finding | None:
    times = np.array(list(starts.values()))
    if not (late := [name for name, start in starts.items() if abs(start - np.median(times)) > _PLAIN_OFFSET_SECONDS]):
        return None
    message = (
        f"The files do not share a clock: their sound is up to {np.ptp(times):.2f} s apart "
        f"({', '.join(late[:3])}{', ...' * (len(late) > 3)})."
    )
    return Finding(gravity, message, "Run again with --unsynchronized.")


def played_clock(fit: Fit, measured: Measured, speed: float) -> list[str]:
    """A note on what the fit found of the played sound's clock."""
    if not (fit.model.runs and measured.peaks):
        return []
    if measured.roster.input.by_cable:
        seconds = measured.roster.latency + (fit.nodes[:, 3].mean() - measured.peaks.window) / speed
        return [f"The latency from the cabled channel to the loudspeaker is {1000 * seconds:.2f} ms."]
    ppm = -1e6 * fit.nodes[0, 4] / speed / fit.model.span[1]
    return [
        f"The played sound ran in {fit.model.runs} unbroken run(s), with its clock {ppm:+.1f} ppm off the recorder's."
    ]
