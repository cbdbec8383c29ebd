"""The priors that the user gave (a layout, tape distances, flatness), for the channels that are still in use."""

from collections.abc import Container
from dataclasses import replace

import numpy as np

from ...stages.bundle_adjustment import Knowledge
from ...stages.core import InputError, is_flat
from ...stages.fitting import DistancePrior
from ...stages.geometry import SPEED_OF_SOUND_ERROR, Layout
from ..front_end import ChannelSet, Measurements
from ..inputs import Input
from ..settings import Config

# The relative error of an assumed speed of sound outdoors: 13 degrees Celsius either side of 20, which spans a dawn
# chorus and a hot day.
_OUTDOOR_SPEED_SIGMA = 0.022
# In m/s, between air (343) and water (1480). A current bends sound in water a tenth as much as a breeze does in air.
_FASTEST_IN_AIR = 700.0


def knowledge_of(measured: Measurements, config: Config, ignored: Container[str]) -> Knowledge:
    """Gather the priors for one pass, except for those that its set-up ignores."""
    channels = measured.channels
    outdoors = config.is_outdoors(measured.arrivals.size)
    # A given temperature may be mistaken, which the scale should then reveal. So it makes no prior tighter.
    speed_sigma = usual_speed_sigma(outdoors)
    tapes = None if "tapes" in ignored else _distance_prior(channels, config, speed_sigma)
    layout = None if "layout" in ignored else _layout_prior(measured, speed_sigma, outdoors=outdoors)
    # Any few small devices lie nearly in some plane, so it takes a flat layout of them to suggest one.
    uneven = bool(layout and len(layout.devices) > 1 and not is_flat(layout.points[np.isfinite(layout.points[:, 0])]))
    may_be_planar = config.geometry.planar == "auto" and not uneven
    recorders = channels.recorders if channels.has_several_clocks else None
    may_have_wind = outdoors and config.speed < _FASTEST_IN_AIR
    return Knowledge(may_be_planar, recorders, layout, tapes, may_have_wind, config.geometry.planar is True)


def _distance_prior(channels: ChannelSet, config: Config, speed_sigma: float) -> DistancePrior | None:
    # A tape may have been measured before a move or after it, so it says nothing of a microphone that moved.
    columns = {int(index): column for column, index in enumerate(channels.live) if index not in dict(channels.moves)}
    tapes = [(a, b, length) for a, b, length in tape_pairs(config, channels.input) if a in columns and b in columns]
    if not tapes:
        return None
    pairs = np.array([[columns[a], columns[b]] for a, b, _ in tapes])
    lengths = np.array([length for _, _, length in tapes])
    return DistancePrior(pairs, lengths, tape_sigmas(lengths, config), speed_sigma)


def _layout_prior(measured: Measurements, speed_sigma: float, *, outdoors: bool) -> Layout | None:
    source = measured.channels.input
    if not source.layout_prior:
        return None
    layout, doubts = source.layout_prior.rows(measured.channels.live), source.layout_doubts
    # Indoors, a layout whose heights are all alike is of a flat array. Outdoors it is a map without heights.
    lacks_heights = (outdoors and not has_heights(layout.points)) or (doubts and not doubts.heights_known)
    if measured.arrivals.flat or lacks_heights:
        layout = layout.as_plan()
    return replace(layout, stretch=float(np.hypot(speed_sigma, layout.scale_sigma or 0)))


def tape_pairs(config: Config, source: Input) -> list[tuple[int, int, float]]:
    """List each tape distance as the indices of its two input channels, and its length in metres."""
    pairs = [(source.index_of(a, "distance"), source.index_of(b, "distance"), d) for a, b, d in config.scale.distances]
    if any(a == b for a, b, _ in pairs):
        raise InputError("distance: both ends are the same microphone. Give two, as in --distance 1 2 1.50.")
    return pairs


def tape_sigmas(lengths: np.ndarray, config: Config) -> np.ndarray:
    """Estimate the errors of tape distances, in metres. Those under a metre are smaller, as a ruler measures them."""
    return config.scale.tape_sigma * np.clip(lengths, 0.2, 1)


def has_heights(points: np.ndarray) -> bool:
    """Tell whether the points (n, 3) differ in z. Those of a file without that column do not."""
    return bool(np.nanmax(points[:, 2]) > np.nanmin(points[:, 2]))


def usual_speed_sigma(outdoors: bool) -> float:
    """Return the relative error of the speed of sound that is assumed if none is given."""
    return _OUTDOOR_SPEED_SIGMA if outdoors else SPEED_OF_SOUND_ERROR
