"""Stage 6, bundle adjustment: from ranked minima and all arrivals to one fit, with its error bars and its rivals."""

from .adjusting import bundle_adjust
from .adjustment import RIVAL_SIGMAS, Adjustment
from .assumptions import Assumption
from .ground import BLURS, Ground
from .held import FEWEST_HELD, HeldAdjustment, HeldArray, adjust_held
from .layout_comparison import LayoutComparison, size_ratio, unused_layout
from .level_walk import is_straight, place_events_on_level
from .options import AdjustmentOptions
from .rematching import rematch
from .selection import Knowledge

__all__ = [
    "BLURS",
    "FEWEST_HELD",
    "RIVAL_SIGMAS",
    "Adjustment",
    "AdjustmentOptions",
    "Assumption",
    "Ground",
    "HeldAdjustment",
    "HeldArray",
    "Knowledge",
    "LayoutComparison",
    "adjust_held",
    "bundle_adjust",
    "is_straight",
    "place_events_on_level",
    "rematch",
    "size_ratio",
    "unused_layout",
]
