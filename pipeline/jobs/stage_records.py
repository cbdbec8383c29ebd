"""What a job records of its stages: which functions ran, and what they gave."""

import numpy as np

from ...datasets.stage_files import Proposed, StageOutputs
from ...stages.core import Finding
from ..front_end import Measurements
from ..replacement import REPLACEABLE, StageSet
from ..search import Outcome
from ..settings import Config

# The stages whose place the receiver takes, when the played sound is known.
_FRAMED = ("signal_processing", "range_differences")


def stages_that_ran(stages: StageSet, measured: Measurements) -> dict[str, str]:
    """Name the function behind each of stages 1 to 4 that had a part in these measurements, or in their geometry."""
    ran = [stage for stage in REPLACEABLE if stage in stages.called and (measured.frames or stage not in _FRAMED)]
    return {stage: stages.name_of(stage) for stage in ran}


def unused_stages(stages: StageSet, measured: Measurements) -> list[Finding]:
    """Report each replacement that had no part in a result."""
    ran = stages_that_ran(stages, measured)
    unused = {stage: name for stage, name in stages.replaced.items() if stage not in ran}
    return [Finding("stage_unused", values={"stage": stage, "name": name}) for stage, name in unused.items()]


def stage_outputs(outcome: Outcome, config: Config) -> StageOutputs:
    """Gather the outputs of a pass's stages. Of a microphone that moved, they keep only the last place."""
    measured, channels = outcome.measured, outcome.measured.channels
    # The neighbours of a minimum keep its hypothesis, which is saved once, with the best of them.
    hypotheses = [minimum.hypothesis for minimum in outcome.minima]
    minima = [m for k, m in enumerate(outcome.minima) if not any(m.hypothesis is other for other in hypotheses[:k])]
    earlier_speed = channels.input.saved.speed_of_sound if channels.input.saved else None
    outputs = StageOutputs(
        channels.names,
        [channels.input.channels[index].number for index in channels.live],
        channels.input.total,
        measured.peaks,
        measured.arrivals if measured.arrivals.values.size else None,
        next((minimum.distances for minimum in outcome.minima if minimum.distances), ()),
        [Proposed(minimum.estimator, minimum.hypothesis, minimum.microphones) for minimum in minima],
        config.speed if channels.input.timed else earlier_speed,
    )
    return outputs.columns(np.flatnonzero(np.logical_not(channels.left)))
