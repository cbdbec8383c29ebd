"""Gathering what `--save-stages` writes."""

import numpy as np

from ...datasets.stage_files import Proposed, StageOutputs
from ..search import Outcome
from ..settings import Config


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
