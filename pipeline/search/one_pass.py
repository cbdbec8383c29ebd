"""One pass: the stages, each called once and in order."""

from collections.abc import Sequence

import numpy as np

from ...stages.bundle_adjustment import bundle_adjust
from ...stages.change_points import find_change_points
from ...stages.core import Finding
from ...stages.diagnostics import measure_diagnostics
from ...stages.geometry import Estimator, Hypothesis, WarmStart, find_minima
from ...stages.room import estimate_reflectors
from ...stages.verdict import NOTHING_IN_COMMON, reach_verdict
from ..front_end import FrontEnd, Measurements, RefusalError, Setup, unsolvable
from .estimators import passed_over
from .knowledge import knowledge_of
from .outcome import Outcome

_NO_HYPOTHESIS = NOTHING_IN_COMMON.with_remedy("try_other_estimators")


def run(front_end: FrontEnd, setup: Setup, estimators: Sequence[Estimator] | None, start: Outcome | None) -> Outcome:
    """estimators: those that the user named, if any. start: the outcome whose geometry is the first start."""
    config, progress = front_end.config, front_end.progress
    rng = np.random.default_rng(config.seed + setup.restarts)
    try:
        measured = front_end.measure(setup)
    except RefusalError as refusal:
        return Outcome(setup, Measurements(refusal.channels), [refusal.finding])
    if cause := unsolvable(measured, estimators or ()):
        return Outcome(setup, measured, [cause])
    arrivals, peaks, notes = measured.arrivals, measured.peaks, list[Finding]()
    known = knowledge_of(measured, config, setup.ignored)
    minima = find_minima(
        arrivals,
        rng,
        config.geometry if setup.far_field is None else config.geometry.model_copy(update={"distant": setup.far_field}),
        config.offsets,
        estimators=estimators,
        hypotheses=config.bundle_adjustment.hypotheses,
        layout=known.layout,
        start=_warm_start(start, measured),
        progress=progress,
        passed_over=lambda error: notes.append(passed_over(error)),
    )
    if not minima:
        return Outcome(setup, measured, [_NO_HYPOTHESIS if estimators else NOTHING_IN_COMMON, *notes])
    progress("bundle adjustment")
    direct = bundle_adjust(
        minima, arrivals, rng, config.bundle_adjustment, peaks=peaks, matching=config.matching, known=known
    )
    progress("room")
    room = estimate_reflectors(direct, measured.frames, peaks, rng, config.room, speed_of_sound=config.speed)
    progress("verdict")
    labels, conditions = measured.channels.labels(config.speed), measured.channels.conditions
    followed = conditions.followed if conditions else 1.0
    adjustment, echoes = room.adjustment, room.echoes
    diagnostics = measure_diagnostics(
        adjustment, rng, from_audio=labels.from_audio, followed=followed, vacated=labels.vacated
    )
    changes = find_change_points(adjustment.blind_fit, labels.recorder_indices, rng, echoes.hits, echoes.late_move)
    verdict = reach_verdict(diagnostics, changes, labels, config.verdict)
    findings = [*verdict.findings, *notes]
    return Outcome(setup, measured, findings, adjustment, verdict, room.planes, direct.blind_fit, changes, echoes)


def _warm_start(best: Outcome | None, measured: Measurements) -> WarmStart | None:
    if not (best and best.adjustment):
        return None
    nodes = measured.channels.taken_from(best.measured.channels, best.adjustment.fit.nodes)
    nodes = np.where(np.isnan(nodes), np.nanmean(nodes, axis=0), nodes)
    same_clocks = best.measured.channels.tracks == measured.channels.tracks and measured.arrivals.runs is None
    return WarmStart(
        best.adjustment.minimum.estimator, Hypothesis(nodes[:, :3], nodes[:, 3:5] if same_clocks else None)
    )
