"""One calibration, from an opened input to a `Run`."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...stages.core import FEWEST_WITH_PLAYED, Finding, InputError
from ...stages.fitting import place_events
from ...stages.geometry import Estimator
from ...stages.verdict import STILL_SHARE, STILL_SOURCE
from ..inputs import Input
from ..results import check_frame, tape_pairs
from ..settings import Config
from .assembly import Run, base_result, calibration_result
from .clock_signs import separate_clocks
from .estimators import unloadable
from .front_end import FrontEnd
from .played import mistaken_rate, played_unused
from .progress import Progress
from .search import search
from .setup import Outcome

_MOVING_SWEEP = Finding(
    "weak",
    "The sound is a slow sweep, which gives clear arrivals only while the source rests.",
    "Set the loudspeaker down for each sweep, or walk with the noise from `micsurvey signal walk`.",
)
_LAYOUT_OVERRULED = Finding(
    "weak", "The layout contradicts the sound, and was not used.", "Check that it is of this array, and its sigma."
)


def check_input(source: Input, config: Config) -> None:
    if (count := len(source.channels) - (source.cabled is not None)) < source.fewest:
        known = f" With a known sound (--played) or impulse responses (--takes), {FEWEST_WITH_PLAYED} are enough."
        known *= source.fewest > FEWEST_WITH_PLAYED
        raise InputError(
            f"{source.label}: {count} microphone(s), and at least {source.fewest} are needed. "
            f"Give all the tracks of the recording, or record with more.{known}"
        )
    check_frame(config.frame, source)
    tape_pairs(config, source)


def run_calibration(source: Input, config: Config, estimator: Estimator | None, progress: Progress) -> Run:
    return calibrate_from(FrontEnd(source, config, progress), config, estimator)


def calibrate_from(front_end: FrontEnd, config: Config, estimator: Estimator | None) -> Run:
    """A failed result places no microphone, whatever the last fit was."""
    outcome, trials = search(front_end, [estimator] if estimator else None)
    measured, adjustment = outcome.measured, outcome.adjustment
    findings = [
        *_causes(outcome, front_end),
        *_overruled(outcome, front_end.source, bool(front_end.playback)),
        *outcome.findings,
    ]
    timed = adjustment.fit if adjustment and outcome.status != "failed" else None
    findings += mistaken_rate(front_end.playback, timed, config.speed, taped=bool(adjustment and adjustment.tapes))
    if measured.arrivals.values.size and (
        outcome.status != "ok" or len(measured.channels.live) < len(front_end.source.channels)
    ):
        front_end.progress("checking clocks")
        measured = measured.noting(*separate_clocks(measured, config, outcome), *(() if estimator else unloadable()))
    if adjustment is None or outcome.status == "failed":
        # A still source is set aside like any fixed sound, and what is left is its echoes and noise.
        findings = [STILL_SOURCE] if measured.fixed_share >= STILL_SHARE else findings
        causes = [finding for finding in measured.channels.findings if finding.gravity == "failed"]
        name = adjustment.origin.estimator if adjustment else None
        return Run(base_result(measured, config, [*causes, *findings], estimator=name, trials=trials), measured)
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
    if "layout" in outcome.setup.ignored:
        yield _LAYOUT_OVERRULED


def _causes(outcome: Outcome, front_end: FrontEnd) -> Sequence[Finding]:
    """What the audio itself shows of why the outcome is poor."""
    if outcome.status == "ok" or not outcome.measured.peaks or front_end.config.signal.sound != "auto":
        return []
    # Sweeps whose arrivals fit well came from a resting source, and what is wrong is something else.
    fitted = outcome.verdict and np.median(outcome.verdict.inlier_shares) > 0.7 and outcome.status != "failed"
    excerpts = front_end.audio(outcome.setup).excerpts
    return [replace(_MOVING_SWEEP, gravity=outcome.status)] * (
        excerpts.stays is None and len(excerpts.sweeps) > 0 and not fitted
    )
