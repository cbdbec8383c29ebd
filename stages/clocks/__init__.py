"""In: tracks, or a fit. Out: the recorders' coarse clocks, the channels' delays, and change points."""

from .change_points import find_change_points
from .channel_delays import LEAST_DELAY, may_be_bending, select_delays
from .channel_order import needs_both_orders
from .echo_witness import EchoWitness
from .options import ClocksOptions
from .segments import ChangePoint, located_without
from .synchronisation import align_tracks, lag_change

__all__ = [
    "LEAST_DELAY",
    "ChangePoint",
    "ClocksOptions",
    "EchoWitness",
    "align_tracks",
    "find_change_points",
    "lag_change",
    "located_without",
    "may_be_bending",
    "needs_both_orders",
    "select_delays",
]
