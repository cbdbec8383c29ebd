"""The `calibrate` job: the microphones' positions, from an opened input."""

from dataclasses import replace

import numpy as np

from ...stages.geometry import Estimator
from ..front_end import FrontEnd, Progress
from ..inputs import Input
from ..replacement import StageSet
from ..results import Run, base_result, calibration_result
from ..search import Outcome, Trial, search
from ..settings import Config
from .channel_gains import measure_gains
from .extension import extend_fit
from .run_findings import calibration_findings
from .saved_stages import stage_outputs
from .stage_records import stages_that_ran, unused_stages


def run_calibration(
    source: Input, config: Config, estimator: Estimator | None, progress: Progress, stages: StageSet | None = None
) -> Run:
    """Find the microphones' positions. Without an estimator, those that suit the data are chosen."""
    return calibrate_from(FrontEnd(source, config, progress, stages=stages), config, estimator)


def calibrate_from(front_end: FrontEnd, config: Config, estimator: Estimator | None) -> Run:
    """Calibrate with a front end that may already hold the measurements."""
    outcome, trials = search(front_end, [estimator] if estimator else None)
    return finish_calibration(outcome, trials, front_end, config, estimator)


def finish_calibration(
    outcome: Outcome, trials: list[Trial], front_end: FrontEnd, config: Config, estimator: Estimator | None
) -> Run:
    """Turn the search's best outcome into a result. A failed one places no microphone, whatever the last fit was."""
    measured, adjustment = outcome.measured, outcome.adjustment
    findings = [*front_end.source.faults, *calibration_findings(outcome, front_end, config, auto=estimator is None)]
    fit, stages = None, stages_that_ran(front_end.stages, measured)
    if adjustment is None or outcome.status == "failed":
        result = base_result(measured, config, findings, estimator=adjustment.minimum.estimator if adjustment else None)
    else:
        fit = extend_fit(adjustment.fit, measured.arrivals, np.random.default_rng(config.seed))
        findings += unused_stages(front_end.stages, stages)
        result = calibration_result(
            replace(outcome, findings=findings), fit, config, measure_gains(outcome, fit, front_end)
        )
    result = result.model_copy(update={"trials": trials, "stages": stages})
    return Run(result, measured, fit, outputs=stage_outputs(outcome, config) if config.save_stages else None)
