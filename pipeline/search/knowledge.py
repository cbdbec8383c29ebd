"""What the user has told of the microphones, for the channels that are still in use."""

from collections.abc import Container
from dataclasses import replace

import numpy as np

from ...stages.bundle_adjustment import Knowledge
from ...stages.core import InputError, is_flat
from ...stages.fitting import DistancePrior
from ...stages.geometry import STRETCH
from ..front_end import Measurements
from ..inputs import Input
from ..settings import Config

# Relative, of an assumed speed of sound: 13 degrees Celsius either side of 20, from a dawn chorus to a hot day.
_OUTDOORS = 0.022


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


def tape_pairs(config: Config, source: Input) -> list[tuple[int, int, float]]:
    pairs = [(source.index_of(a, "distance"), source.index_of(b, "distance"), d) for a, b, d in config.scale.distances]
    if any(a == b for a, b, _ in pairs):
        raise InputError("distance: both ends are the same microphone. Give two, as in --distance 1 2 1.50.")
    return pairs


def tape_sigmas(lengths: np.ndarray, config: Config) -> np.ndarray:
    """Short distances are measured with a ruler."""
    return config.scale.tape_sigma * np.clip(lengths, 0.2, 1)


def has_heights(drawn: np.ndarray) -> bool:
    """Whether the points (n, 3) differ in z. Those of a file without that column do not."""
    return bool(np.nanmax(drawn[:, 2]) > np.nanmin(drawn[:, 2]))


def usual_speed_sigma(outdoors: bool) -> float:
    """Relative, of the speed that is assumed if none is given."""
    return _OUTDOORS if outdoors else STRETCH
