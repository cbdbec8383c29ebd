"""Stage 6. In: ranked minima and all of the arrivals. Out: the adjusted fit, with its error bars and its rivals."""

from .adjustment import RIVAL_SIGMAS, Adjustment, Known, bundle_adjust
from .assumptions import Assumption
from .level_walk import on_level
from .options import AdjustmentOptions
from .reconciling import Comparison
from .rematching import rematch

__all__ = [
    "RIVAL_SIGMAS",
    "Adjustment",
    "AdjustmentOptions",
    "Assumption",
    "Comparison",
    "Known",
    "bundle_adjust",
    "on_level",
    "rematch",
]
