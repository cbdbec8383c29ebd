"""What a fit says about the recorders: their clocks, and signs that they lost samples or never shared a clock."""

from dataclasses import replace

import numpy as np

from ..stages.audio import Track
from ..stages.clock_steps import likeliest_step
from ..stages.fitting import Fit
from ..stages.synchronisation import align_tracks
from ..stages.verdict import STILL_SHARE, Finding, Status
from .config import Config
from .front_end import Survey
from .result import Device

# Sound crosses 40 m in this time, so a longer lag between files is their clocks' doing.
_PLAIN_OFFSET_SECONDS = 0.12
_LASTING_SHARE = 0.15
# On sound recorders, no step explains more than a few percent of the residuals.
_TELLING_SHARE = 0.15


def corrected_tracks(survey: Survey, fit: Fit, speed: float) -> list[Track]:
    """The tracks, with the fitted delays and drifts folded into their start and stretch."""
    tracks, (middle, half) = list(survey.tracks), fit.model.span
    for file, column in zip(*np.unique(survey.files, return_index=True)):
        track, (delay, drift) = tracks[file], fit.nodes[column, 3:] / speed
        start = track.start - delay - drift * (track.start - middle) / half
        tracks[file] = replace(track, start=start, stretch=track.stretch * (1 - drift / half))
    return tracks


def devices(survey: Survey, fit: Fit, covariance: np.ndarray, speed: float) -> list[Device]:
    """Relative to the first recorder that has a placed microphone. `covariance` is (microphones, 5, 5)."""
    if fit.model.arrivals.devices is None:
        return []
    tracks, (middle, half) = corrected_tracks(survey, fit, speed), fit.model.span
    first, found = tracks[survey.files[0]], []
    for file, column in zip(*np.unique(survey.files, return_index=True)):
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


def separate_clocks(survey: Survey, config: Config, status: Status) -> list[Finding]:
    """After a run of several files that did not go well: whether their clocks may be the cause."""
    if len(survey.tracks) < 2:
        return []
    if config.clocks.unsynchronized:
        advice = "A sound that repeats exactly can misalign recorders: start them all first, or add irregular claps."
        return [Finding("ok", advice)] * (status == "failed")
    alignment = align_tracks(survey.tracks, config.clocks, presumed_within=_PLAIN_OFFSET_SECONDS)
    known = [track for track in alignment.tracks if track.name not in alignment.strangers]
    starts = np.array([track.start for track in known])
    late = [track.name for track, start in zip(known, starts) if abs(start - np.median(starts)) > _PLAIN_OFFSET_SECONDS]
    if late:
        message = (
            f"The files do not share a clock: their sound is up to {np.ptp(starts):.2f} s apart "
            f"({', '.join(late[:3])}{', ...' * (len(late) > 3)}). Run again with --unsynchronized."
        )
        return [Finding("failed" if status == "failed" else "weak", message)]
    if status == "failed" and len(known) > 1 and survey.fixed_share < STILL_SHARE:
        return [Finding("ok", "If these files come from separate recorders, run again with --unsynchronized.")]
    return []


def lapses(survey: Survey, fit: Fit) -> list[Finding]:
    """Microphones that fit on one side of some moment only, as after dropped samples or a knock."""
    times, used = fit.model.arrivals.times, fit.inliers.any(1)
    if times is None or used.sum() < 40:
        return []
    count, findings = int(used.sum()), []
    cuts = np.arange(int(_LASTING_SHARE * count), int((1 - _LASTING_SHARE) * count))
    for name, fits, heard in zip(survey.names, fit.inliers[used].T, np.isfinite(fit.residuals[used]).T):
        running = np.cumsum(fits)[cuts - 1]
        before, after = running / cuts, (fits.sum() - running) / (count - cuts)
        at = int((np.abs(before - after) * np.sqrt(cuts * (count - cuts))).argmax())
        if min(before[at], after[at]) < 0.2 * max(before[at], after[at]):
            early = before[at] > after[at]
            # Arrivals that are there and do not fit contradict the geometry. Absent ones only leave a gap.
            contradicted = (heard & ~fits)[slice(cuts[at], None) if early else slice(cuts[at])].mean() > 0.4
            message = (
                f"{name} fits only {'before' if early else 'after'} {times[used][cuts[at]]:.1f} s. It was out of "
                "earshot or moved, or its recorder dropped samples. To be sure, use one side with --start or --end."
            )
            findings.append(Finding("weak" if contradicted else "ok", message))
    return findings


def jumps(survey: Survey, fit: Fit) -> list[Finding]:
    step = likeliest_step(fit)
    if step is None or step.explained < _TELLING_SHARE or step.size < 3 * fit.noise:
        return []
    message = (
        f"{survey.tracks[np.unique(survey.files)[step.device]].name} seems to have dropped samples near "
        f"{step.time:.0f} s. Use one side with --start or --end, or leave it out with --channels."
    )
    return [Finding("weak", message)]
