"""Stage 6, bundle adjustment: from ranked minima and all arrivals to one fit, with its error bars and its rivals."""

from .adjusting import bundle_adjust
from .adjustment import RIVAL_SIGMAS, Adjustment
from .assumptions import Assumption
from .bobbing import Bobbing, measure_bobbing
from .ground import BLURS, Ground, hidden_heights
from .held import FEWEST_HELD, HeldAdjustment, HeldArray, adjust_held
from .layout_comparison import LayoutComparison, size_ratio, unused_layout
from .level_walk import is_straight, place_at_sides, place_events_on_level, with_level_fit
from .options import AdjustmentOptions
from .rematching import rematch
from .selection import Knowledge
from .sides import Sides, choose_sides, height_errors

__all__ = [
    "BLURS",
    "FEWEST_HELD",
    "RIVAL_SIGMAS",
    "Adjustment",
    "AdjustmentOptions",
    "Assumption",
    "Bobbing",
    "Ground",
    "HeldAdjustment",
    "HeldArray",
    "Knowledge",
    "LayoutComparison",
    "Sides",
    "adjust_held",
    "bundle_adjust",
    "choose_sides",
    "height_errors",
    "hidden_heights",
    "is_straight",
    "measure_bobbing",
    "place_at_sides",
    "place_events_on_level",
    "rematch",
    "size_ratio",
    "unused_layout",
    "with_level_fit",
]
