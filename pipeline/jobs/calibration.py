"""One calibration, from an opened input to a `Run`."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...stages.core import FEWEST_WITH_PLAYED, Finding, InputError
from ...stages.fitting import place_events
from ...stages.geometry import Estimator
from ...stages.signal_processing import BLOCK_SECONDS
from ...stages.verdict import STILL_SHARE, STILL_SOURCE
from ..inputs import Input
from ..results import check_frame, tape_pairs
from ..settings import Config
from .assembly import Run, base_result, calibration_result
from .clock_signs import out_of_reach, separate_clocks
from .estimators import unloadable
from .listening import Heard, listen, time_span, tuned_to_band
from .measuring import Measured, without_deaf_channels
from .mending import with_gaps_mended
from .progress import Progress
from .readings import best_reading
from .roster import RefusalError, Roster
from .sequence import Outcome
from .solving import is_still, refused, solve


def check_input(source: Input, config: Config) -> None:
    if (count := len(source.channels) - (source.cabled is not None)) < source.fewest:
        known = f" With a known sound (--played), {FEWEST_WITH_PLAYED} are enough." * (source.played is None)
        raise InputError(
            f"{source.label}: {count} microphone(s), and at least {source.fewest} are needed. "
            f"Give all the tracks of the recording, or record with more.{known}"
        )
    check_frame(config.frame, source)
    tape_pairs(config, source)


def take_in(source: Input, config: Config, progress: Progress) -> Heard | Measured:
    """What the stages start from."""
    if source.table:
        return without_deaf_channels(Measured(Roster.of(source), source.table), config)
    heard = listen(Roster.of(source), config, progress, source.fewest)
    if not heard.in_step and (refusal := out_of_reach(heard.roster, config)):
        raise RefusalError(heard.roster, refusal)
    cut_down = len(heard.excerpts.starts) * BLOCK_SECONDS < np.ptp(time_span(heard.roster, config))
    if cut_down and source.stays is None and len(heard.excerpts.sweeps):
        del heard  # before more is read
        heard = listen(Roster.of(source), config, progress, source.fewest, stand=True)
    return heard


def _best_outcome(
    start: Heard | Measured, config: Config, named: Sequence[Estimator] | None, progress: Progress
) -> Outcome:
    if isinstance(start, Measured):
        return solve(start, config, named, progress)
    outcome = best_reading(start, config, named, progress)
    return outcome if is_still(outcome) else with_gaps_mended(outcome, config, named, progress)


def run_calibration(source: Input, config: Config, estimator: Estimator | None, progress: Progress) -> Run:
    settings = tuned_to_band(source.recording.tracks if source.recording else (), config)
    try:
        start = take_in(source, settings, progress)
    except RefusalError as refusal:
        return finish(refused(refusal), config)
    outcome = _best_outcome(start, settings, [estimator] if estimator else None, progress)
    measured = outcome.measured
    if settings is not config:
        low, high = (f"{edge / 1000:.0f}" for edge in settings.signal.band)
        measured = measured.noting(Finding("ok", f"The sound is ultrasonic, so the band {low}-{high} kHz was used."))
    if outcome.status != "ok" or len(measured.roster.live) < len(start.roster.live):
        progress("checking clocks")
        measured = measured.noting(
            *separate_clocks(measured, config, outcome.status), *(() if estimator else unloadable())
        )
    return finish(replace(outcome, measured=measured), config)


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
    return Run(calibration_result(outcome, fit, config), measured, fit)
