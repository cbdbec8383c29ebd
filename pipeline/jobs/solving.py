"""Running the stages on one reading of the sound, and again where the outcome points to a remedy."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...stages.core import STATUSES, search_events, wavefronts
from ...stages.geometry import Estimator
from ...stages.verdict import STILL_SHARE, STILL_SOURCE
from ..settings import Config
from .listening import Heard
from .measuring import Measured
from .progress import Progress
from .roster import RefusalError
from .sequence import Outcome, run_stages

_WIDE = 0.7  # metres


def is_still(outcome: Outcome) -> bool:
    return outcome.status == "failed" and (
        STILL_SOURCE in outcome.findings or outcome.measured.fixed_share >= STILL_SHARE
    )


def merit(outcome: Outcome) -> tuple[int, int, float]:
    """Lower is better."""
    sigma = float(np.mean(outcome.adjustment.sigmas**2)) if outcome.adjustment else np.inf
    return STATUSES.index(outcome.status), -len(outcome.measured.roster.live), sigma


def solve(start: Heard | Measured, config: Config, named: Sequence[Estimator] | None, progress: Progress) -> Outcome:
    """With a second try under another model, where the data point to one: late channels, or a small array's ranges."""
    outcome = _solve(start, config, named, progress)
    measured = (outcome.first or outcome).measured
    if _may_be_late(outcome):
        arrivals = replace(measured.arrivals, devices=np.arange(len(measured.roster.live)))
        retry = _solve(replace(measured, arrivals=arrivals), config, named, progress)
        if retry.status == "ok":
            return retry
    if config.geometry.distant != "auto" or not outcome.adjustment:
        return outcome
    # Round a wide array, a poor walk or a few places pass for plane waves, whose error bars then mean little.
    doubtful = bool(outcome.adjustment.fit.model.distant) and measured.arrivals.size > _WIDE
    if outcome.status == "ok" and not doubtful:
        return outcome
    waves = wavefronts(search_events(measured.arrivals, config.geometry.events))
    if not waves.small or measured.roster.input.drawing or is_still(outcome):
        return outcome
    other = config.model_copy(update={"geometry": config.geometry.model_copy(update={"distant": not waves.flat})})
    retry = _solve(measured, other, named, progress)
    if not retry.verdict or retry.verdict.slides:
        return outcome
    return retry if doubtful and retry.status == outcome.status else min(outcome, retry, key=merit)


def _may_be_late(outcome: Outcome) -> bool:
    """Whether one file's channels hear the same sound well, yet no geometry fits: as when some are a buffer late."""
    first = outcome.first or outcome
    measured, verdict = first.measured, first.verdict
    if first.status == "ok" or not (measured.peaks and verdict) or verdict.explained or is_still(first):
        return False
    one_clock = measured.arrivals.devices is None and not measured.roster.has_several_clocks
    return (
        one_clock and np.isfinite(measured.arrivals.values).all(1).mean() > 0.15 and len(measured.arrivals.values) > 30
    )


def _solve(start: Heard | Measured, config: Config, named: Sequence[Estimator] | None, progress: Progress) -> Outcome:
    try:
        return without_misfits(run_stages(start, config, named, progress), config, named, progress)
    except RefusalError as refusal:
        return refused(refusal)


def without_misfits(outcome: Outcome, config: Config, named: Sequence[Estimator] | None, progress: Progress) -> Outcome:
    """Channels that turn out to fit nowhere are left out, and the rest solved again."""
    fewest = outcome.measured.roster.input.fewest
    while outcome.verdict and 0 < (lost := outcome.verdict.lost).sum() <= len(lost) - fewest:
        reasons = dict.fromkeys(np.flatnonzero(lost).tolist(), "its arrivals fix no one position")
        again = run_stages(outcome.measured.without(reasons, fewest), config, named, progress)
        outcome = replace(again, first=outcome.first or outcome)
    return outcome


def refused(refusal: RefusalError) -> Outcome:
    return Outcome(Measured(refusal.roster), [refusal.finding])
