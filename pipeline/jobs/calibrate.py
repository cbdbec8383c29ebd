"""One calibration, from an opened input to a `Run`."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...stages.bundle_adjustment import size_ratio
from ...stages.core import FEWEST_WITH_PLAYED, Finding, InputError, status_of
from ...stages.fitting import place_events
from ...stages.geometry import Estimator
from ...stages.verdict import FIXED_SOUND, STILL_SHARE, layout_overruled
from ..front_end import FrontEnd, Progress
from ..inputs import Input
from ..results import (
    Run,
    base_result,
    calibration_result,
    causes_in_audio,
    check_frame,
    mistaken_rate,
    played_unused,
    separate_clocks,
)
from ..search import Outcome, Trial, search, tape_pairs, unloadable
from ..settings import Config


def check_input(source: Input, config: Config, fewest: int | None = None) -> None:
    fewest = fewest or source.fewest
    if (count := len(source.channels) - (source.cabled is not None)) < fewest:
        known = f" With a known sound (--played) or impulse responses (--takes), {FEWEST_WITH_PLAYED} are enough."
        known *= fewest > FEWEST_WITH_PLAYED
        raise InputError(
            f"{source.label}: {count} microphone(s), and at least {fewest} are needed. "
            f"Give all the tracks of the recording, or record with more.{known}"
        )
    check_frame(config.frame, source)
    tape_pairs(config, source)


def run_calibration(source: Input, config: Config, estimator: Estimator | None, progress: Progress) -> Run:
    return calibrate_from(FrontEnd(source, config, progress), config, estimator)


def calibrate_from(front_end: FrontEnd, config: Config, estimator: Estimator | None) -> Run:
    return concluded(*search(front_end, [estimator] if estimator else None), front_end, config, estimator)


def concluded(
    outcome: Outcome, trials: list[Trial], front_end: FrontEnd, config: Config, estimator: Estimator | None
) -> Run:
    """A failed result places no microphone, whatever the last fit was."""
    measured, adjustment = outcome.measured, outcome.adjustment
    clocks, notes = list[Finding](), list[Finding]()
    if measured.arrivals.values.size and not (outcome.status == "ok" and measured.channels.is_complete):
        front_end.progress("checking clocks")
        clocks, notes = separate_clocks(measured, config, outcome), [] if estimator else list(unloadable())
    timed = adjustment.fit if adjustment and outcome.status != "failed" else None
    findings = [
        *clocks,
        *(causes_in_audio(outcome, front_end) if status_of(clocks) == "ok" else ()),
        *_overruled(outcome, front_end.source, bool(front_end.playback)),
        *outcome.findings,
        *mistaken_rate(front_end.playback, timed, config.speed, taped=bool(adjustment and adjustment.distance_prior)),
        *notes,
    ]
    if adjustment is None or outcome.status == "failed":
        # A still source is set aside like any fixed sound, and what is left is its echoes and noise.
        findings = [*clocks, FIXED_SOUND, *notes] if measured.fixed_share >= STILL_SHARE else findings
        name = adjustment.minimum.estimator if adjustment else None
        return Run(base_result(measured, config, findings, estimator=name, trials=trials), measured)
    fit = adjustment.fit
    if len(fit.events) < len(measured.arrivals.values):
        model = replace(fit.model, arrivals=measured.arrivals, stiffness=0.0, event_weights=None)
        fit = replace(place_events(model, fit.nodes, np.random.default_rng(config.seed), fit.scale), noise=fit.noise)
    result = calibration_result(replace(outcome, measured=measured, findings=findings), fit, config)
    return Run(result.model_copy(update={"trials": trials}), measured, fit)


def _overruled(outcome: Outcome, source: Input, followed: bool) -> Iterator[Finding]:
    """What the user gave, and the result does without. `choose_scale` speaks of the tapes."""
    if "played" in outcome.setup.ignored and source.played:
        yield played_unused(source.played.name, found=followed)
    if source.layout_doubts and not source.layout_prior:
        code = "weak_layout" if source.layout_doubts.status == "weak" else "layout_of_unknown_status"
        yield Finding(code, remedies=("give_ok_result",))
    if "layout" in outcome.setup.ignored and source.layout and outcome.adjustment:
        drawn = source.layout.points[outcome.measured.channels.live]
        yield layout_overruled(size_ratio(drawn, outcome.adjustment.microphones))
