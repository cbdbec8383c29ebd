"""The change-point stage: detect the times at which a delay, a position or the order of the channels steps."""

from .channel_order import needs_both_orders
from .detection import find_change_points
from .echo_witness import EchoWitness
from .segments import ChangePoint, located_without

__all__ = ["ChangePoint", "EchoWitness", "find_change_points", "located_without", "needs_both_orders"]
