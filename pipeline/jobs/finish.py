"""The last steps of a calibration whose stages a program has called one by one: the verdict, and the result."""

import numpy as np

from ...stages.assessment import judge
from ...stages.room import Room
from ..front_end import ChannelSet, FrontEnd, Measurements, Setup, silently
from ..inputs import Input
from ..results import Run
from ..search import Outcome
from ..settings import Config
from .calibrate import finish_calibration


def run_finish(source: Input, room: Room, config: Config) -> Run:
    """Judge an adjusted geometry, and make its result.

    source: the arrivals that the geometry was adjusted to, as a table.
    """
    assert source.table
    adjustment = room.adjustment
    verdict = judge(adjustment, np.random.default_rng(config.seed), config.verdict)
    outcome = Outcome(
        Setup(),
        Measurements(ChannelSet.of(source), source.table),
        verdict.findings,
        adjustment,
        verdict,
        room.planes,
        adjustment.blind_fit,
        raw_solution=adjustment.minimum.hypothesis.raw,
    )
    return finish_calibration(outcome, [], FrontEnd(source, config, silently), config, None)
