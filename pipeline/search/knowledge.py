"""What the user has told of the microphones, for the channels that are still in use."""

from collections.abc import Container
from dataclasses import replace

import numpy as np

from ...stages.bundle_adjustment import Knowledge
from ...stages.core import is_flat
from ...stages.fitting import DistancePrior
from ..front_end import Measurements
from ..results import has_heights, tape_pairs, tape_sigmas, usual_speed_sigma
from ..settings import Config


def knowledge_of(measured: Measurements, config: Config, ignored: Container[str]) -> Knowledge:
    channels, outdoors = measured.channels, config.is_outdoors(measured.arrivals.size)
    # A given temperature may be the slip, which is for the scale to tell. So no prior is tighter for it.
    stretch = usual_speed_sigma(outdoors)
    # A tape may have been measured before a move or after it, so it says nothing of that microphone.
    column = {int(index): k for k, index in enumerate(channels.live) if index not in dict(channels.moves)}
    taped = [(column[a], column[b], tape) for a, b, tape in tape_pairs(config, channels.input) if {a, b} <= set(column)]
    lengths, tapes = np.array([tape for *_, tape in taped]), None
    if taped and "tapes" not in ignored:
        tapes = DistancePrior(np.array([pair for *pair, _ in taped]), lengths, tape_sigmas(lengths, config), stretch)
    given, doubts = channels.input.layout_prior, channels.input.layout_doubts
    layout = given.rows(channels.live) if given and "layout" not in ignored else None
    if layout:
        # A flat drawing is of a flat array, but a map whose heights are all alike has none.
        lacks_heights = (outdoors and not has_heights(layout.points)) or (doubts and not doubts.heights_known)
        layout = layout.as_plan() if measured.arrivals.flat or lacks_heights else layout
        layout = replace(layout, stretch=float(np.hypot(stretch, layout.scale_sigma or 0)))
    # Any few small devices lie nearly in some plane, so it takes a flat layout of them to suggest one.
    uneven = bool(layout and len(layout.devices) > 1 and not is_flat(layout.points[np.isfinite(layout.points[:, 0])]))
    files = channels.recorders if channels.has_several_clocks else None
    planar = config.geometry.planar
    return Knowledge(planar == "auto" and not uneven, files, layout, tapes, outdoors, planar is True)
