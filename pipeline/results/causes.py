"""What the audio itself shows of why an outcome is poor."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...stages.core import Finding, Status
from ...stages.fitting import POOR_SHARE, is_close
from ...stages.verdict import FIXED_SOUND, STILL_SHARE, poor_conditions
from ..front_end import FrontEnd
from ..search import Outcome

_MOVING_SWEEP = Finding("moving_sweep", "weak", remedies=("rest_for_sweeps", "give_sweep"))


def causes_in_audio(outcome: Outcome, front_end: FrontEnd) -> Iterator[Finding]:
    """A working microphone that poor conditions have left without a position makes an outcome poor too."""
    channels, explained = outcome.measured.channels, outcome.verdict and outcome.verdict.explained
    if outcome.status != "ok" and _is_moving_sweep(outcome, front_end):
        yield replace(_MOVING_SWEEP, severity=outcome.status)
    elif outcome.status != "ok" and outcome.measured.fixed_share >= STILL_SHARE and not explained:
        yield replace(FIXED_SOUND, severity=outcome.status)
    # No better sound helps an array that a good fit shows to be degenerate.
    elif (conditions := channels.conditions) and not (outcome.verdict and outcome.verdict.degenerate):
        lost = np.isfinite(conditions.above_floor).sum() > len(np.unique(channels.live))
        severity: Status = "weak" if outcome.status == "ok" and lost else outcome.status
        if severity != "ok" and (finding := poor_conditions(conditions, severity)):
            yield finding


def _is_moving_sweep(outcome: Outcome, front_end: FrontEnd) -> bool:
    if not outcome.measured.peaks or front_end.config.signal.sound != "auto":
        return False
    # Sweeps whose arrivals fit well came from a resting source, and what is wrong is something else.
    close = outcome.direct and is_close(outcome.direct) and outcome.status != "failed"
    fitted = close and outcome.verdict and np.median(outcome.verdict.inlier_shares) > POOR_SHARE
    excerpts = front_end.audio(outcome.setup).excerpts
    return excerpts.stays is None and len(excerpts.sweeps) > 0 and not fitted
