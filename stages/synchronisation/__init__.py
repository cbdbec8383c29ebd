"""Estimate the recorders' start times and clock rates, and the channels' delays."""

from .alignment import align_tracks, lag_change
from .channel_delays import LEAST_DELAY_METRES, group_clocks, may_be_diffraction, select_delays
from .options import ClocksOptions

__all__ = [
    "LEAST_DELAY_METRES",
    "ClocksOptions",
    "align_tracks",
    "group_clocks",
    "lag_change",
    "may_be_diffraction",
    "select_delays",
]
