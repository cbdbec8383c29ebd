"""Why an outcome is poor, as far as the audio shows it: separate clocks, a sweep on the move, noise or echoes."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ....stages.core import Finding, Status
from ....stages.fitting import POOR_SHARE, is_close, is_explained
from ....stages.synchronisation import align_tracks
from ....stages.verdict import FIXED_SOUND, STILL_SHARE, poor_conditions
from ...front_end import FrontEnd, Measurements, check_file_starts, file_starts
from ...search import Outcome
from ...settings import Config


def check_separate_clocks(measured: Measurements, config: Config, outcome: Outcome) -> list[Finding]:
    """Check whether the clocks of several files may be why a run did not go well."""
    channels, status = measured.channels, outcome.status
    if len(channels.tracks) < 2:
        return []
    explained = outcome.direct and is_explained(outcome.direct)
    if config.clocks.unsynchronized:
        if status != "ok" and not explained and align_tracks(channels.tracks, config.clocks).ambiguous:
            return [Finding("repeating_sound", status, remedies=("start_recorders_first",))]
        return []
    if explained and channels.is_complete:
        return []
    starts = file_starts(channels, config)
    if finding := check_file_starts(starts, "failed" if status == "failed" else "weak"):
        return [finding]
    # Separate clocks would not let even a part of the sound fit closely.
    fits_closely = outcome.direct and is_close(outcome.direct)
    if status == "failed" and len(starts) > 1 and measured.fixed_share < STILL_SHARE and not fits_closely:
        return [Finding("several_files", remedies=("unsynchronized_if_separate",))]
    return []


def causes_in_audio(outcome: Outcome, front_end: FrontEnd) -> Iterator[Finding]:
    """Report what was wrong with the sound, if the outcome is poor or a working microphone got no position."""
    channels, verdict, status = outcome.measured.channels, outcome.verdict, outcome.status
    if status != "ok" and _is_moving_sweep(outcome, front_end):
        yield Finding("moving_sweep", status, remedies=("rest_for_sweeps", "give_sweep"))
    elif status != "ok" and outcome.measured.fixed_share >= STILL_SHARE and not (verdict and verdict.explained):
        yield replace(FIXED_SOUND, severity=status)
    # No better sound helps an array that a good fit shows to be degenerate.
    elif channels.conditions and not (verdict and verdict.degenerate):
        lost_a_microphone = np.isfinite(channels.conditions.above_floor).sum() > len(np.unique(channels.live))
        severity: Status = "weak" if status == "ok" and lost_a_microphone else status
        if severity != "ok" and (finding := poor_conditions(channels.conditions, severity)):
            yield finding


def _is_moving_sweep(outcome: Outcome, front_end: FrontEnd) -> bool:
    """Tell whether the sound is made of sweeps whose arrivals do not fit, as when the source did not rest."""
    # The conditions were measured if the audio was matched, even where that left too few channels to go on.
    if not outcome.measured.channels.conditions or front_end.config.signal.sound != "auto":
        return False
    # Too few microphones were never fitted, however clear their arrivals are.
    if any(finding.code == "played_restarts" for finding in outcome.findings):
        return False
    # Sweeps whose arrivals fit well came from a resting source, and what is wrong is something else.
    fits_closely = outcome.direct and is_close(outcome.direct) and outcome.status != "failed"
    fits_well = fits_closely and outcome.verdict and np.median(outcome.verdict.inlier_shares) > POOR_SHARE
    excerpts = front_end.audio(outcome.setup).excerpts
    return excerpts.stays is None and len(excerpts.sweeps) > 0 and not fits_well
