"""The `locate` job: the sources in a new recording, from the same search with the microphones held fixed."""

from dataclasses import replace

import numpy as np

from ...stages.core import Finding, InputError, status_of
from ...stages.verdict import judge_calls
from ..front_end import FrontEnd, Measurements, Progress, RefusalError
from ..inputs import Input
from ..results import ONE_SIDE, Run, check_air, check_sample_rate, failed_location, located_result
from ..search import Outcome, judge_held, search
from ..settings import Config
from .extension import SourcePath, extend_path
from .given_array import KnownArray
from .held_array import hold_array, with_array_speed
from .locate_calls import has_calls, locate_calls
from .run_findings import inherited_findings, unused_knowledge
from .stage_records import stages_that_ran, unused_stages


def run_location(source: Input, array: KnownArray, config: Config, progress: Progress) -> Run:
    """Find the source's path, or the place of each call, in the frame of the given array."""
    if source.layout or source.segments is not None:
        raise InputError("input.layout and input.takes are for calibrate. Leave them out.")
    if array.positions.reading:
        source = replace(source, readings=[*source.readings, array.positions.reading])
    notes = [air] if source.timed and (air := check_air(config)) else []
    if missing := array.names_missing_from(source):
        notes.append(Finding("missing_recorders", values={"recorders": missing}))
    array = array.for_channels(source)
    held_array, frame = hold_array(array, source, config)
    config = with_array_speed(config, array)

    front_end = FrontEnd(source, config, progress, held_array)
    outcome, _ = search(front_end, None)
    notes += unused_knowledge(outcome, front_end)
    rng = np.random.default_rng(config.seed)
    try:
        path = _follow(outcome, front_end, rng)
    except RefusalError as refusal:
        return _failed_run(Measurements(refusal.channels), config, [*notes, refusal.finding])
    if path is None:
        return _failed_run(outcome.measured, config, [*notes, *outcome.findings])

    measured = path.measured
    inlier_shares, findings = _judge(path, config, rng)
    findings = [*notes, *findings]
    if status_of(findings) == "failed":
        return Run(failed_location(measured, config, findings, path.calls or ()), measured)
    # Calls are measured by a stage of their own.
    stages = stages_that_ran(front_end.stages, measured) if path.calls is None else {}
    findings += unused_stages(front_end.stages, stages)
    findings += inherited_findings(array.positions.doubts)
    findings += check_sample_rate(measured.channels.playback, None, config.speed, taped=False)
    if path.fit.model.is_one_sided and not (path.calls is not None and held_array.outdoors and array.knows_up):
        findings.append(ONE_SIDE)
    result = located_result(
        measured,
        config,
        findings,
        path.fit,
        path.held,
        given=array.positions,
        frame=frame,
        inlier_shares=inlier_shares,
        emission_times=path.emission_times,
        calls=path.calls or (),
        devices=path.clocks,
        stages=stages,
        sphere=array.saved.sphere if array.saved else None,
        notes=[f"Positions are in the frame of {array.label}."],
    )
    return Run(result, measured, path.fit)


def _follow(outcome: Outcome, front_end: FrontEnd, rng: np.random.Generator) -> SourcePath | None:
    """Extend the pass to the whole input. Return None if it gave nothing to go on."""
    # Calls are measured afresh, so they need of the pass only its channels, and the clocks if those are separate.
    has_clocks = outcome.status != "failed" or not front_end.config.clocks.unsynchronized
    if outcome.measured.peaks and has_clocks and has_calls(outcome, front_end):
        return locate_calls(outcome, front_end, rng)
    return extend_path(outcome, front_end, rng) if outcome.held else None


def _judge(path: SourcePath, config: Config, rng: np.random.Generator) -> tuple[np.ndarray, list[Finding]]:
    """Judge all events. The pass judged only its sample, from which a source that stands still was set aside."""
    measured = path.measured
    if path.calls is None:
        return judge_held(path.blind_fit, path.held.array, measured, config, rng)
    if not path.calls and measured.channels.input.detections is not None:
        return np.zeros(len(measured.channels.live)), [Finding("no_detections", remedies=("check_file_column",))]
    heard = np.reshape([call.heard for call in path.calls], path.fit.residuals.shape)
    loudest_in = [each.call.channel for each in path.calls]
    return judge_calls(path.fit, heard, loudest_in, measured.channels.labels(config.speed))


def _failed_run(measured: Measurements, config: Config, findings: list[Finding]) -> Run:
    return Run(failed_location(measured, config, findings), measured)
