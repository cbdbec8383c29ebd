"""Telling, before any fit, that the arrivals cannot give a geometry."""

from collections.abc import Sequence

import numpy as np

from ...stages.core import FEWEST_MICROPHONES, Finding, movement, search_events
from ...stages.geometry import Estimator, unmet_need
from ...stages.verdict import NOTHING_IN_COMMON, ONE_LATENCY, STILL_SOURCE
from .measurements import Measurements


def why_unsolvable(measured: Measurements, estimators: Sequence[Estimator]) -> Finding | None:
    """Name the cause, if it is plain from the start that these estimators can find no geometry."""
    if cause := why_too_few_arrivals(measured):
        return cause
    events = search_events(measured.arrivals)
    if len(events.values) < 4:
        return NOTHING_IN_COMMON
    if not events.is_mutual and movement(events) <= 1e-4 * events.size:
        return STILL_SOURCE
    for estimator in estimators:
        if need := unmet_need(estimator, events):
            return Finding("estimator_needs_more", "failed", (), {"text": need}, ("more_data_or_estimator",))
    return None


def why_too_few_arrivals(measured: Measurements) -> Finding | None:
    """Name the cause, if too few microphones or events have arrivals."""
    arrivals, source = measured.arrivals, measured.channels.input
    too_few_microphones = 0 < arrivals.values.shape[1] < FEWEST_MICROPHONES and arrivals.kind == "tdoa"
    if too_few_microphones and source.takes:
        return Finding("takes_give_no_distances", "failed", remedies=ONE_LATENCY)
    if too_few_microphones and source.played:
        return Finding("played_restarts", "failed", remedies=("play_unbroken",))
    if (np.isfinite(arrivals.values).sum(1) > arrivals.unknowns).sum() >= 4:
        return None
    values = {"input": source.label}
    if source.table:
        return Finding("too_few_events", "failed", (), values, ("longer_table",))
    if source.played and arrivals.runs is not None:
        values["played"] = source.played.name
        return Finding("played_not_followed", "failed", (), values, ("check_played_file", "play_louder"))
    if measured.fixed_share:
        return STILL_SOURCE
    return Finding("no_common_sound", "failed", (), values, ("louder_and_one_recording",))
