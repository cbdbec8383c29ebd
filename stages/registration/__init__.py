"""Lay calibrations of the same microphones on each other: to find those that moved, or to join them into one."""

from .joining import Join, Joined, join_point_sets
from .moves import FEWEST_TO_COMPARE, Moves, find_moves, scales_contradict
from .similarity import PointSet, Similarity

__all__ = [
    "FEWEST_TO_COMPARE",
    "Join",
    "Joined",
    "Moves",
    "PointSet",
    "Similarity",
    "find_moves",
    "join_point_sets",
    "scales_contradict",
]
