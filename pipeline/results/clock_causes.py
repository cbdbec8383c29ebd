"""Whether separate clocks are why a run of several files went badly."""

from dataclasses import replace

from ...stages.core import Finding
from ...stages.fitting import is_close, is_explained
from ...stages.synchronisation import align_tracks
from ...stages.verdict import STILL_SHARE
from ..front_end import Measurements, far_apart, file_starts
from ..search import Outcome
from ..settings import Config

_REPEATING_SOUND = Finding("repeating_sound", "failed", remedies=("start_recorders_first",))


def separate_clocks(measured: Measurements, config: Config, outcome: Outcome) -> list[Finding]:
    """After a run of several files that did not go well: whether their clocks may be the cause."""
    channels, status = measured.channels, outcome.status
    if len(channels.tracks) < 2:
        return []
    if config.clocks.unsynchronized:
        misfit = status != "ok" and not (outcome.direct and is_explained(outcome.direct))
        unsure = misfit and align_tracks(channels.tracks, config.clocks).ambiguous
        return [replace(_REPEATING_SOUND, severity=status)] if unsure else []
    if outcome.direct and is_explained(outcome.direct) and channels.is_complete:
        return []
    starts = file_starts(channels, config)
    if finding := far_apart(starts, "failed" if status == "failed" else "weak"):
        return [finding]
    # Separate clocks would not let even a part of the sound fit closely.
    fitted = outcome.direct and is_close(outcome.direct)
    if status == "failed" and len(starts) > 1 and measured.fixed_share < STILL_SHARE and not fitted:
        return [Finding("several_files")]
    return []
