"""The ways in which a sound can be read: as stays, as separate sounds, or as continuous."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...stages.core import Finding
from ...stages.geometry import Estimator
from ...stages.matching import find_rests
from ...stages.signal_processing import find_sounds
from ..settings import Config
from .listening import Heard, with_signal
from .measuring import Measured
from .progress import Progress
from .roster import RefusalError
from .sequence import Outcome, measure
from .solving import is_still, merit, solve

_MOVING_SWEEP = Finding(
    "weak",
    "The sound is a slow sweep, which gives clear arrivals only while the source rests.",
    "Set the loudspeaker down for each sweep, or walk with the noise from `micsurvey signal walk`.",
)


def best_reading(heard: Heard, config: Config, named: Sequence[Estimator] | None, progress: Progress) -> Outcome:
    """Where the kind of sound is in doubt, each reading is tried until one places every microphone."""
    outcomes, count = [], len(heard.roster.live)
    for start, settings in _readings(heard, config, progress):
        outcomes.append(solve(start, settings, named, progress))
        verdict = outcomes[-1].verdict
        if (
            merit(outcomes[-1])[:2] == (0, -count)
            or (verdict and verdict.explained and verdict.slides)
            or is_still(outcomes[-1])
        ):
            break
    best = min(outcomes, key=merit)
    if best.status == "ok" or config.signal.sound != "auto" or heard.excerpts.stays is not None:
        return best
    # Sweeps whose arrivals fit well came from a resting source, and what is wrong is something else.
    fitted = best.verdict and np.median(best.verdict.inlier_shares) > 0.7 and best.status != "failed"
    if len(heard.excerpts.sweeps) and not fitted:
        return replace(best, findings=[replace(_MOVING_SWEEP, gravity=best.status), *best.findings])
    return best


def _readings(heard: Heard, config: Config, progress: Progress) -> Iterator[tuple[Heard | Measured, Config]]:
    """The likeliest first."""
    if config.signal.sound != "auto" or heard.excerpts.stays is not None:
        yield heard, config
        return
    try:
        measured = measure(heard, config, progress)
    except RefusalError:
        yield heard, with_signal(config, sound="continuous")
        return
    assert measured.peaks
    if not measured.peaks.separate and (rests := find_rests(measured.arrivals, config.matching.tolerance)) is not None:
        yield replace(heard, excerpts=replace(heard.excerpts, stays=rests)), config
    yield measured, config
    if measured.peaks.pooled:
        return
    if measured.peaks.separate:
        yield heard, with_signal(config, sound="continuous")  # there may have been more to hear between the sounds
    elif heard.excerpts.played is None and find_sounds(heard.excerpts, config.signal).doubtful:
        yield heard, with_signal(config, sound="separate")
