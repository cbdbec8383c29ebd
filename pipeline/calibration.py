"""One calibration, from an opened input to a `Run`."""

import copy
from dataclasses import replace

import numpy as np

from ..stages.arrivals import FEWEST_MICROPHONES
from ..stages.conclusion import Conclusion
from ..stages.errors import InputError, UndeterminedError
from ..stages.excerpts import Excerpts
from ..stages.fitting import place_events
from ..stages.geometry import Estimator
from ..stages.matching import match_peaks
from ..stages.verdict import STILL_SHARE, STILL_SOURCE, Finding, worst
from .assembly import Run, base_result, calibration_result
from .back_end import solve
from .config import Config
from .frames_of_reference import check_frame
from .front_end import Survey, drop_deaf_channels, find_arrivals, read_audio
from .inputs import Input
from .progress import Progress
from .recorders import jumps, lapses, separate_clocks
from .scale import tape_pairs


def check_input(source: Input, config: Config) -> None:
    if len(source.channels) < FEWEST_MICROPHONES:
        raise InputError(
            f"{source.label}: {len(source.channels)} microphone(s), and at least {FEWEST_MICROPHONES} are needed. "
            "Give all the tracks of the recording, or record with more."
        )
    check_frame(config.frame, source)
    tape_pairs(config, source)


def measure(survey: Survey, config: Config, progress: Progress, excerpts: Excerpts | None = None) -> None:
    """Fill in the survey's arrivals."""
    if survey.input.table:
        survey.arrivals = survey.input.table
    else:
        excerpts = excerpts or read_audio(survey, config, progress, FEWEST_MICROPHONES)
        find_arrivals(survey, excerpts, config, progress)
    before = len(survey.live)
    drop_deaf_channels(survey, FEWEST_MICROPHONES)
    if survey.peaks and len(survey.live) < before:
        # A copy has voted twice, and a deaf channel has raised the bar for all.
        with progress.stage("matching"):
            again = match_peaks(survey.peaks, config.matching).arrivals
        survey.arrivals = replace(again, devices=survey.arrivals.devices)


def fork(survey: Survey) -> Survey:
    """A survey that can go its own way."""
    return replace(survey, findings=list(survey.findings), remarks=copy.deepcopy(survey.remarks))


def run_calibration(source: Input, config: Config, estimator: Estimator | None, progress: Progress) -> Run:
    survey = Survey.of(source)
    try:
        excerpts = None if source.table else read_audio(survey, config, progress, FEWEST_MICROPHONES)
    except UndeterminedError as error:
        return finish(survey, [Finding("failed", str(error))], None, config)
    attempts = [_attempt(fork(survey), excerpts, config, estimator, progress)]
    peaks = attempts[0][0].peaks
    if peaks and peaks.separate and config.signal.sound == "auto" and worst(attempts[0][1]) != "ok":
        # What passed for separate sounds may have had more to offer between them.
        other = config.model_copy(update={"signal": config.signal.model_copy(update={"sound": "continuous"})})
        attempts.append(_attempt(fork(survey), excerpts, other, estimator, progress))
    survey, findings, conclusion = min(attempts, key=lambda attempt: ("ok", "weak", "failed").index(worst(attempt[1])))
    if worst(findings) != "ok" or len(survey.live) < len(source.channels):
        with progress.stage("checking clocks"):
            survey.findings[:0] = separate_clocks(survey, config, worst(findings))
    return finish(survey, findings, conclusion, config)


def _attempt(
    survey: Survey, excerpts: Excerpts | None, config: Config, estimator: Estimator | None, progress: Progress
) -> tuple[Survey, list[Finding], Conclusion | None]:
    try:
        measure(survey, config, progress, excerpts)
        conclusion = solve(survey, config, estimator, progress)
    except UndeterminedError as error:
        return survey, [Finding("failed", str(error))], None
    return survey, conclusion.findings, conclusion


def finish(survey: Survey, findings: list[Finding], conclusion: Conclusion | None, config: Config) -> Run:
    """A failed result places no microphone, whatever the last fit was."""
    if conclusion is None or worst(findings) == "failed":
        # A still source is set aside like any fixed sound, and what is left is its echoes and noise.
        still = [Finding("failed", STILL_SOURCE)] * (survey.fixed_share >= STILL_SHARE)
        causes = [finding for finding in survey.findings if finding.status == "failed"]
        estimator = conclusion.origin.estimator if conclusion else None
        return Run(base_result(survey, config, causes + (still or findings), estimator=estimator), survey)
    fit = conclusion.fit
    if len(fit.events) < len(survey.arrivals.values):
        model = replace(fit.model, arrivals=survey.arrivals, stiffness=0.0, event_weights=None)
        fit = replace(place_events(model, fit.nodes, np.random.default_rng(config.seed), fit.scale), noise=fit.noise)
    survey.findings += jumps(survey, conclusion.blind) + lapses(survey, conclusion.blind)
    return Run(calibration_result(survey, conclusion, fit, config), survey, fit)
