"""What the user has told of the microphones, for the channels that are still in use."""

import numpy as np

from ...stages.bundle_adjustment import Known
from ...stages.core import is_flat
from ...stages.fitting import Tapes
from ...stages.geometry import STRETCH
from ..results import tape_pairs, tape_sigmas
from ..settings import Config
from .roster import Roster


def known_of(roster: Roster, config: Config) -> Known:
    column = {int(index): k for k, index in enumerate(roster.live)}
    taped = [(column[a], column[b], tape) for a, b, tape in tape_pairs(config, roster.input) if {a, b} <= set(column)]
    lengths, tapes = np.array([tape for *_, tape in taped]), None
    if taped:
        tapes = Tapes(np.array([pair for *pair, _ in taped]), lengths, tape_sigmas(lengths, config), STRETCH)
    drawing = roster.input.drawing.rows(roster.live) if roster.input.drawing else None
    # Any few small devices lie nearly in some plane, so it takes a flat drawing of them to suggest one.
    uneven = bool(
        drawing and len(drawing.devices) > 1 and not is_flat(drawing.points[np.isfinite(drawing.points[:, 0])])
    )
    files = roster.recorders if roster.has_several_clocks else None
    return Known(config.geometry.planar == "auto" and not uneven, files, drawing, tapes)
