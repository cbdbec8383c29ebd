"""Stage 4: estimates each event's unknown offset, which turns arrivals into alternative tables of distances."""

from .distances import Distances, valid_distances
from .low_rank import estimate_offsets, factorise
from .options import OffsetsOptions

__all__ = ["Distances", "OffsetsOptions", "estimate_offsets", "factorise", "valid_distances"]
