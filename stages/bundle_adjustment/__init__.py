"""Stage 6. In: ranked minima and all of the arrivals. Out: the adjusted fit, with its error bars and its rivals."""

from .adjustment import RIVAL_SIGMAS, Adjustment, Knowledge, bundle_adjust
from .assumptions import Assumption
from .models.ground import BLURS, Ground
from .models.layout_prior import LayoutComparison, size_ratio, unused_layout
from .models.level_walk import is_straight, on_level
from .options import AdjustmentOptions
from .rematching import rematch

__all__ = [
    "BLURS",
    "RIVAL_SIGMAS",
    "Adjustment",
    "AdjustmentOptions",
    "Assumption",
    "Ground",
    "Knowledge",
    "LayoutComparison",
    "bundle_adjust",
    "is_straight",
    "on_level",
    "rematch",
    "size_ratio",
    "unused_layout",
]
