"""Stage 4: estimates each event's unknown offset, which turns arrivals into alternative tables of distances."""

from .low_rank import Distances, estimate_offsets, factorise
from .options import OffsetsOptions

__all__ = ["Distances", "OffsetsOptions", "estimate_offsets", "factorise"]
