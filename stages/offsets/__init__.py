"""Stage 4. In: arrivals. Out: alternative tables of distances."""

from .low_rank import Distances, estimate_offsets, factorise
from .options import OffsetsOptions

__all__ = ["Distances", "OffsetsOptions", "estimate_offsets", "factorise"]
