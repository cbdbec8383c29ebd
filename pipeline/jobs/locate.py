"""The `locate` job: the source's path in a new recording, from the same search with the microphones held fixed."""

from dataclasses import replace

import numpy as np

from ...stages.core import Finding, InputError, status_of
from ..front_end import FrontEnd, Measurements, Progress, RefusalError
from ..inputs import Input
from ..results import ONE_SIDE, Run, base_result, check_air, check_sample_rate, located_result
from ..search import judge_held, search
from ..settings import Config
from .extension import extend_path
from .given_array import KnownArray, hold_array, with_array_speed
from .run_findings import inherited_findings, unused_knowledge
from .stage_records import stages_that_ran, unused_stages


def run_location(source: Input, array: KnownArray, config: Config, progress: Progress) -> Run:
    """Find the source's path, in the frame of the given array."""
    if source.layout or source.segments is not None:
        raise InputError("input.layout and input.takes are for calibrate. Leave them out.")
    if array.positions.reading:
        source = replace(source, readings=[*source.readings, array.positions.reading])
    array = array.for_channels(source)
    held_array, frame = hold_array(array, source, config)
    notes = [air] if source.timed and (air := check_air(config)) else []
    config = with_array_speed(config, array)

    front_end = FrontEnd(source, config, progress, held_array)
    outcome, _ = search(front_end, None)
    notes += unused_knowledge(outcome, front_end)
    if not outcome.held:
        return _failed_run(outcome.measured, config, [*notes, *outcome.findings])
    rng = np.random.default_rng(config.seed)
    try:
        path = extend_path(outcome, front_end, rng)
    except RefusalError as refusal:
        return _failed_run(Measurements(refusal.channels), config, [*notes, refusal.finding])

    # The pass judged only its sample, from which a source that stands still was set aside.
    measured = path.measured
    inlier_shares, findings = judge_held(path.blind_fit, outcome.held.array, measured, config, rng)
    findings = [*notes, *findings]
    if status_of(findings) == "failed":
        return _failed_run(measured, config, findings)
    findings += unused_stages(front_end.stages, measured)
    findings += inherited_findings(array.positions.doubts)
    findings += check_sample_rate(measured.channels.playback, None, config.speed, taped=False)
    if path.fit.model.is_one_sided:
        findings.append(ONE_SIDE)
    result = located_result(
        measured,
        config,
        findings,
        path.fit,
        outcome.held,
        given=array.positions,
        frame=frame,
        inlier_shares=inlier_shares,
        emission_times=path.emission_times,
        devices=path.clocks,
        stages=stages_that_ran(front_end.stages, measured),
        sphere=array.saved.sphere if array.saved else None,
        notes=[f"Positions are in the frame of {array.label}."],
    )
    return Run(result, measured, path.fit)


def _failed_run(measured: Measurements, config: Config, findings: list[Finding]) -> Run:
    return Run(base_result(measured, config, findings, task="locate"), measured)
