"""What the user has told of the microphones, for the channels that are still in use."""

from collections.abc import Container

import numpy as np

from ...stages.bundle_adjustment import Knowledge
from ...stages.core import is_flat
from ...stages.fitting import DistancePrior
from ...stages.geometry import STRETCH
from ..results import tape_pairs, tape_sigmas
from ..settings import Config
from .channel_set import ChannelSet


def knowledge_of(channels: ChannelSet, config: Config, ignored: Container[str]) -> Knowledge:
    # A tape may have been measured before a move or after it, so it says nothing of that microphone.
    column = {int(index): k for k, index in enumerate(channels.live) if index not in dict(channels.moves)}
    taped = [(column[a], column[b], tape) for a, b, tape in tape_pairs(config, channels.input) if {a, b} <= set(column)]
    lengths, tapes = np.array([tape for *_, tape in taped]), None
    if taped and "tapes" not in ignored:
        tapes = DistancePrior(np.array([pair for *pair, _ in taped]), lengths, tape_sigmas(lengths, config), STRETCH)
    layout = channels.input.layout.rows(channels.live) if channels.input.layout and "layout" not in ignored else None
    # Any few small devices lie nearly in some plane, so it takes a flat layout of them to suggest one.
    uneven = bool(layout and len(layout.devices) > 1 and not is_flat(layout.points[np.isfinite(layout.points[:, 0])]))
    files = channels.recorders if channels.has_several_clocks else None
    return Knowledge(config.geometry.planar == "auto" and not uneven, files, layout, tapes)
