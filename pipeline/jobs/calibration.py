"""One calibration, from an opened input to a `Run`."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...stages.core import FEWEST_MICROPHONES, STATUSES, InputError
from ...stages.fitting import place_events
from ...stages.geometry import Estimator
from ...stages.verdict import STILL_SHARE, STILL_SOURCE
from ..inputs import Input
from ..results import check_frame, tape_pairs
from ..settings import Config
from .assembly import Run, base_result, calibration_result
from .estimators import unloadable
from .listening import Heard, listen
from .measuring import Measured, without_deaf_channels
from .progress import Progress
from .recorders import separate_clocks
from .roster import RefusalError, Roster
from .sequence import Outcome, run_stages


def check_input(source: Input, config: Config) -> None:
    if len(source.channels) < FEWEST_MICROPHONES:
        raise InputError(
            f"{source.label}: {len(source.channels)} microphone(s), and at least {FEWEST_MICROPHONES} are needed. "
            "Give all the tracks of the recording, or record with more."
        )
    check_frame(config.frame, source)
    tape_pairs(config, source)


def take_in(source: Input, config: Config, progress: Progress) -> Heard | Measured:
    """What the stages start from."""
    if source.table:
        return without_deaf_channels(Measured(Roster.of(source), source.table), config)
    return listen(Roster.of(source), config, progress, FEWEST_MICROPHONES)


def run_calibration(source: Input, config: Config, estimator: Estimator | None, progress: Progress) -> Run:
    try:
        start = take_in(source, config, progress)
    except RefusalError as refusal:
        return finish(_refused(refusal), config)
    named = [estimator] if estimator else None
    outcome = solve(start, config, named, progress)
    peaks = outcome.measured.peaks
    if peaks and peaks.separate and config.signal.sound == "auto" and outcome.status != "ok":
        # What passed for separate sounds may have had more to offer between them.
        other = config.model_copy(update={"signal": config.signal.model_copy(update={"sound": "continuous"})})
        outcome = min(outcome, solve(start, other, named, progress), key=lambda own: STATUSES.index(own.status))
    measured = outcome.measured
    if outcome.status != "ok" or len(measured.roster.live) < len(source.channels):
        progress("checking clocks")
        measured = measured.noting(*separate_clocks(measured, config, outcome.status), *(() if named else unloadable()))
    return finish(replace(outcome, measured=measured), config)


def solve(start: Heard | Measured, config: Config, named: Sequence[Estimator] | None, progress: Progress) -> Outcome:
    """Channels that turn out to fit nowhere are left out, and the rest solved again."""
    try:
        outcome = run_stages(start, config, named, progress)
        while outcome.verdict and 0 < (lost := outcome.verdict.lost).sum() <= len(lost) - FEWEST_MICROPHONES:
            reasons = dict.fromkeys(np.flatnonzero(lost).tolist(), "its arrivals fix no one position")
            outcome = run_stages(outcome.measured.without(reasons, FEWEST_MICROPHONES), config, named, progress)
    except RefusalError as refusal:
        return _refused(refusal)
    return outcome


def _refused(refusal: RefusalError) -> Outcome:
    return Outcome(Measured(refusal.roster), [refusal.finding])


def finish(outcome: Outcome, config: Config) -> Run:
    """A failed result places no microphone, whatever the last fit was."""
    measured, adjustment, verdict = outcome.measured, outcome.adjustment, outcome.verdict
    if adjustment is None or verdict is None or outcome.status == "failed":
        # A still source is set aside like any fixed sound, and what is left is its echoes and noise.
        findings = [STILL_SOURCE] if measured.fixed_share >= STILL_SHARE else outcome.findings
        causes = [finding for finding in measured.roster.findings if finding.gravity == "failed"]
        estimator = adjustment.origin.estimator if adjustment else None
        return Run(base_result(measured, config, [*causes, *findings], estimator=estimator), measured)
    fit = adjustment.fit
    if len(fit.events) < len(measured.arrivals.values):
        model = replace(fit.model, arrivals=measured.arrivals, stiffness=0.0, event_weights=None)
        fit = replace(place_events(model, fit.nodes, np.random.default_rng(config.seed), fit.scale), noise=fit.noise)
    return Run(calibration_result(measured, adjustment, verdict, fit, config), measured, fit)
