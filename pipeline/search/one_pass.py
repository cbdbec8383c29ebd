"""One pass: the stages, each called once and in order."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...datasets.stage_files import StageOutputs
from ...stages.bundle_adjustment import HeldArray, adjust_held, bundle_adjust
from ...stages.change_points import find_change_points
from ...stages.core import Finding, UndeterminedError, status_of
from ...stages.diagnostics import measure_diagnostics
from ...stages.fitting import Fit
from ...stages.geometry import Estimator, Hypothesis, Minimum, RawSolution, WarmStart, find_minima
from ...stages.matching import tolerance_for
from ...stages.room import estimate_reflectors
from ...stages.verdict import NOTHING_IN_COMMON, judge_track, reach_verdict
from ...stages.visibility import follow_direct_paths
from ..front_end import FrontEnd, Measurements, RefusalError, Setup, why_unsolvable
from ..settings import Config
from .estimators import estimator_failure
from .knowledge import knowledge_of
from .outcome import Outcome


def run_pass(
    front_end: FrontEnd, setup: Setup, estimators: Sequence[Estimator] | None, start: Outcome | None
) -> Outcome:
    """Measure the arrivals under a set-up, fit them, and judge the fit.

    estimators: those that the user named; None chooses them by the data.
    start: an outcome whose geometry is the first start.
    """
    rng = np.random.default_rng(front_end.config.seed)
    try:
        measured = front_end.measure(setup)
    except RefusalError as refusal:
        return Outcome(setup, Measurements(refusal.channels), [refusal.finding])
    if front_end.held:
        return _fit_held_array(front_end, setup, measured, front_end.held.select(measured.channels.live), rng)
    return _fit_geometry(front_end, setup, measured, estimators, start, rng)


def judge_held(
    fit: Fit, array: HeldArray, measured: Measurements, config: Config, rng: np.random.Generator
) -> tuple[np.ndarray, list[Finding]]:
    """Judge whether a held array explains the arrivals. Returns each microphone's share of inliers, and findings."""
    most_noise = np.inf  # a table does not say how precise it is
    if measured.peaks:
        most_noise = 1.5 * tolerance_for(measured.peaks, config.matching) + 3 * array.sigma
    return judge_track(fit, most_noise, measured.channels.labels(config.speed), config.verdict, rng)


def _fit_geometry(
    front_end: FrontEnd,
    setup: Setup,
    measured: Measurements,
    estimators: Sequence[Estimator] | None,
    start: Outcome | None,
    rng: np.random.Generator,
) -> Outcome:
    """Run the stages after matching, for microphones whose positions are to be found."""
    config, progress = front_end.config, front_end.progress
    if cause := why_unsolvable(measured, estimators or ()):
        return Outcome(setup, measured, [cause])
    arrivals, peaks = measured.arrivals, measured.peaks
    known = knowledge_of(measured, config, setup.ignored)
    estimator_failures: list[Finding] = []
    saved = _saved_outputs(measured)
    if saved and saved.hypotheses and not estimators:
        estimators = [WarmStart(proposed.estimator, proposed.hypothesis) for proposed in saved.hypotheses]
    found = find_minima(
        arrivals,
        rng,
        config.geometry if setup.far_field is None else config.geometry.model_copy(update={"distant": setup.far_field}),
        config.offsets,
        estimators=estimators,
        hypotheses=config.bundle_adjustment.hypotheses,
        layout=known.layout,
        start=_warm_start(start, setup, measured),
        progress=progress,
        passed_over=lambda error: estimator_failures.append(estimator_failure(error)),
        offsets_stage=front_end.stages.offsets,
        distances=saved.distances if saved else (),
    )
    if not found:
        cause = NOTHING_IN_COMMON.with_remedy("try_other_estimators") if estimators else NOTHING_IN_COMMON
        return Outcome(setup, measured, [cause, *estimator_failures])

    progress("bundle adjustment")
    arrivals, minima = follow_direct_paths(found, arrivals, measured.frames, peaks, rng, speed_of_sound=config.speed)
    measured = replace(measured, arrivals=arrivals)
    direct = bundle_adjust(
        minima, arrivals, rng, config.bundle_adjustment, peaks=peaks, matching=config.matching, known=known
    )

    progress("room")
    room = estimate_reflectors(direct, measured.frames, peaks, rng, config.room, speed_of_sound=config.speed)
    adjustment, echoes = room.adjustment, room.echoes

    progress("verdict")
    labels = measured.channels.labels(config.speed)
    conditions = measured.channels.conditions
    followed = conditions.followed if conditions else 1.0
    diagnostics = measure_diagnostics(
        adjustment, rng, from_audio=labels.from_audio, followed=followed, vacated=labels.vacated
    )
    changes = find_change_points(adjustment.blind_fit, labels.recorder_indices, rng, echoes.hits, echoes.late_move)
    verdict = reach_verdict(diagnostics, changes, labels, config.verdict)
    findings = [*verdict.findings, *estimator_failures]
    outcome = Outcome(setup, measured, findings, adjustment, verdict, room.planes, direct.blind_fit, changes, echoes)
    return replace(outcome, minima=found, raw_solution=_raw_solution(found, measured, start))


def _fit_held_array(
    front_end: FrontEnd, setup: Setup, measured: Measurements, array: HeldArray, rng: np.random.Generator
) -> Outcome:
    """Run the stages after matching, for known microphones. They replace stages 4 and 5, and need no echoes."""
    config = front_end.config
    front_end.progress("locating" if measured.arrivals.devices is None else "fitting clocks")
    try:
        held = adjust_held(array, measured.arrivals, rng, config.bundle_adjustment)
    except UndeterminedError as error:
        return Outcome(setup, measured, [Finding("no_path", "failed", values={"text": str(error)})])
    _, findings = judge_held(held.fit, array, measured, config, rng)
    # All passes share the geometry, so the search could not compare two fits. A failed pass therefore offers none.
    direct = None if status_of(findings) == "failed" else held.fit
    return Outcome(setup, measured, findings, direct=direct, held=held)


def _warm_start(start: Outcome | None, setup: Setup, measured: Measurements) -> WarmStart | None:
    """Carry another outcome's geometry over to these channels. One that it lacks starts at the centre."""
    # A geometry that was fitted to another order of the channels may have its microphones exchanged.
    if not (start and start.adjustment) or start.setup.reorderings != setup.reorderings:
        return None
    nodes = measured.channels.taken_from(start.measured.channels, start.adjustment.fit.nodes)
    nodes = np.where(np.isnan(nodes), np.nanmean(nodes, axis=0), nodes)
    same_clocks = start.measured.channels.tracks == measured.channels.tracks and measured.arrivals.runs is None
    clocks = nodes[:, 3:5] if same_clocks else None
    return WarmStart(start.adjustment.minimum.estimator, Hypothesis(nodes[:, :3], clocks))


def _saved_outputs(measured: Measurements) -> StageOutputs | None:
    """Take the live channels of the stages' outputs that the run starts from, if it does."""
    saved = measured.channels.input.saved
    return saved.columns(measured.channels.live) if saved and (saved.distances or saved.hypotheses) else None


def _raw_solution(minima: Sequence[Minimum], measured: Measurements, start: Outcome | None) -> RawSolution | None:
    """Find a minimal solver's solution among the minima, or else carry over that of the `start`."""
    raw = next((minimum.hypothesis.raw for minimum in minima if minimum.hypothesis.raw), None)
    if raw or not (start and start.raw_solution):
        return raw
    microphones = measured.channels.taken_from(start.measured.channels, start.raw_solution.microphones)
    return replace(start.raw_solution, microphones=microphones)
