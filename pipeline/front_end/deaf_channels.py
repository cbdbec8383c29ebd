"""Leaving out the channels whose arrivals show that they cannot be placed."""

from dataclasses import replace

import numpy as np

from ...stages.core import Finding, find_copied_channels
from ..replacement import StageSet
from ..settings import Config
from .channel_set import broken_channel
from .measurements import Measurements, is_deaf
from .solvability import why_too_few_arrivals

# A working microphone may miss half of the sounds, and so misses all of six in under 2% of recordings.
_FEWEST_SOUNDS = 6


def without_deaf_channels(measured: Measurements, config: Config, stages: StageSet) -> Measurements:
    """Leave out the channels with next to no arrivals, and those that only follow another."""
    arrivals = measured.arrivals
    if arrivals.is_mutual:
        return measured
    deaf = np.flatnonzero(is_deaf(arrivals)).tolist()
    if arrivals.is_sparse:
        if measured.channels.input.layout_prior:
            return measured  # the map places those that few sounds reach
        out_of_reach = Finding("out_of_reach", remedies=("no_position", "play_round_it_or_map"))
        return measured.without(dict.fromkeys(deaf, out_of_reach))
    names = measured.channels.names
    faults = {
        column: broken_channel("processed_copy", original=names[original])
        for column, original in find_copied_channels(arrivals).items()
    }
    too_few_sounds = measured.peaks is not None and len(arrivals.values) < _FEWEST_SOUNDS
    if not too_few_sounds:
        faults |= measured.channels.why_unplaced(deaf, broken_channel("deaf_channel"))
    if not faults or why_too_few_arrivals(measured):
        return measured
    rest = measured.without(faults)
    if rest.peaks is None:
        return rest
    # The peaks are matched again, since a copy has voted twice and a deaf channel has raised the bar for all.
    matches = stages.matching(rest.peaks, config.matching)
    return replace(rest, arrivals=matches.arrivals, peaks=replace(rest.peaks, runs=matches.peaks.runs))
