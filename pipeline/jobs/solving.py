"""From what was taken in to the best outcome, over the ways in which the sound can be read."""

import itertools
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...stages.core import STATUSES, Finding, search_events, wavefronts
from ...stages.geometry import Estimator
from ...stages.matching import find_rests
from ...stages.signal_processing import find_sounds
from ...stages.verdict import STILL_SHARE, STILL_SOURCE
from ..settings import Config
from .gaps import Gap, fitting, helped, likely_gaps, mended, remainder, with_gap
from .listening import Heard, listen, with_signal
from .measuring import Measured
from .progress import Progress
from .roster import RefusalError
from .sequence import Outcome, measure, run_stages

_MOST_MENDS = 4
_WIDE = 0.7  # metres
_MOVING_SWEEP = Finding(
    "weak",
    "The sound is a slow sweep, which gives clear arrivals only while the source rests.",
    "Set the loudspeaker down for each sweep, or walk with the noise from `micsurvey signal walk`.",
)


def best_outcome(
    start: Heard | Measured, config: Config, named: Sequence[Estimator] | None, progress: Progress
) -> Outcome:
    if isinstance(start, Measured):
        return solve(start, config, named, progress)
    outcome = _best_reading(start, config, named, progress)
    return outcome if _is_still(outcome) else _with_gaps_mended(outcome, config, named, progress)


def _with_gaps_mended(
    outcome: Outcome, config: Config, named: Sequence[Estimator] | None, progress: Progress
) -> Outcome:
    """Where a recorder seems to have dropped samples, they are filled in and the recording is read again."""
    best = last = outcome
    source, gaps, suspects = outcome.measured.roster.input, list[Gap](), likely_gaps(outcome, config)
    for _ in range(_MOST_MENDS):
        if not (gap := next(suspects, None)):
            break
        progress("mending dropped samples")
        measured = (last.first or last).measured
        assert measured.peaks
        reading = with_signal(config, sound="separate" if measured.peaks.separate else "continuous")
        with suppress(RefusalError):
            heard = listen(mended(source, measured.roster, with_gap(gaps, gap)), config, progress, source.fewest)
            if helped(gap, trial := run_stages(heard, reading, named, progress, trial=True), last, config):
                last, gaps = trial, with_gap(gaps, gap)
                suspects = itertools.chain(likely_gaps(last, config), filter(None, [remainder(last, gap, config)]))
                best = trial if fitting(trial) > fitting(best) else best
    if best is not outcome:
        best = _without_misfits(best, config, named, progress)
    # A gap that leaves nothing to show for its mending is only a guess.
    return outcome if best.status == "failed" else best


def _is_still(outcome: Outcome) -> bool:
    return outcome.status == "failed" and (
        STILL_SOURCE in outcome.findings or outcome.measured.fixed_share >= STILL_SHARE
    )


def _merit(outcome: Outcome) -> tuple[int, int, float]:
    """Lower is better."""
    sigma = float(np.mean(outcome.adjustment.sigmas**2)) if outcome.adjustment else np.inf
    return STATUSES.index(outcome.status), -len(outcome.measured.roster.live), sigma


def _best_reading(heard: Heard, config: Config, named: Sequence[Estimator] | None, progress: Progress) -> Outcome:
    """Where the kind of sound is in doubt, each reading is tried until one places every microphone."""
    outcomes, count = [], len(heard.roster.live)
    for start, settings in _readings(heard, config, progress):
        outcomes.append(solve(start, settings, named, progress))
        verdict = outcomes[-1].verdict
        if (
            _merit(outcomes[-1])[:2] == (0, -count)
            or (verdict and verdict.explained and verdict.slides)
            or _is_still(outcomes[-1])
        ):
            break
    best = min(outcomes, key=_merit)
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


def solve(start: Heard | Measured, config: Config, named: Sequence[Estimator] | None, progress: Progress) -> Outcome:
    """With a second try under another model, where the data point to one: late channels, or a small array's ranges."""
    outcome = _solve(start, config, named, progress)
    measured = (outcome.first or outcome).measured
    if _may_be_late(outcome):
        arrivals = replace(measured.arrivals, devices=np.arange(len(measured.roster.live)))
        retry = _solve(replace(measured, arrivals=arrivals), config, named, progress)
        if retry.status == "ok":
            return retry
    if outcome.status == "ok" or config.geometry.distant != "auto" or not outcome.adjustment:
        return outcome
    waves = wavefronts(search_events(measured.arrivals, config.geometry.events))
    if not waves.small or measured.roster.input.drawing or _is_still(outcome):
        return outcome
    other = config.model_copy(update={"geometry": config.geometry.model_copy(update={"distant": not waves.flat})})
    retry = _solve(measured, other, named, progress)
    if not retry.verdict or retry.verdict.slides:
        return outcome
    # Round a wide array, a poor walk passes for plane waves, whose error bars then mean little.
    wide = waves.flat and measured.arrivals.size > _WIDE and retry.status == outcome.status
    return retry if wide else min(outcome, retry, key=_merit)


def _may_be_late(outcome: Outcome) -> bool:
    """Whether one file's channels hear the same sound well, yet no geometry fits: as when some are a buffer late."""
    first = outcome.first or outcome
    measured, verdict = first.measured, first.verdict
    if first.status == "ok" or not (measured.peaks and verdict) or verdict.explained or _is_still(first):
        return False
    one_clock = measured.arrivals.devices is None and not measured.roster.has_several_clocks
    return (
        one_clock and np.isfinite(measured.arrivals.values).all(1).mean() > 0.15 and len(measured.arrivals.values) > 30
    )


def _solve(start: Heard | Measured, config: Config, named: Sequence[Estimator] | None, progress: Progress) -> Outcome:
    try:
        return _without_misfits(run_stages(start, config, named, progress), config, named, progress)
    except RefusalError as refusal:
        return refused(refusal)


def _without_misfits(
    outcome: Outcome, config: Config, named: Sequence[Estimator] | None, progress: Progress
) -> Outcome:
    """Channels that turn out to fit nowhere are left out, and the rest solved again."""
    fewest = outcome.measured.roster.input.fewest
    while outcome.verdict and 0 < (lost := outcome.verdict.lost).sum() <= len(lost) - fewest:
        reasons = dict.fromkeys(np.flatnonzero(lost).tolist(), "its arrivals fix no one position")
        again = run_stages(outcome.measured.without(reasons, fewest), config, named, progress)
        outcome = replace(again, first=outcome.first or outcome)
    return outcome


def refused(refusal: RefusalError) -> Outcome:
    return Outcome(Measured(refusal.roster), [refusal.finding])
