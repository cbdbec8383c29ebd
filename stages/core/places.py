"""Grouping sources by where they are. Errors belong to places, so events from one place are one piece of evidence."""

import numpy as np

from .alignment import principal_frame, radius, ranges
from .screening import evenly

_REGIONS = 12
# Counting places takes the square of the number of sources, and this many show whether there are enough.
_ENOUGH_SOURCES = 200
# Up to so many sources, comparing all pairs is quicker than importing a tree.
_ALL_PAIRS = 1000
# As the array sees them, sources this close share their shadows and echoes; and this close they have not moved.
_SAME_REGION, _SAME_PLACE = 0.08, 0.012


def _as_seen(sources: np.ndarray, microphones: np.ndarray) -> np.ndarray:
    """Space drawn into the unit ball, so that distant sources differ only in direction."""
    ways = sources - microphones.mean(0)
    return ways / (np.linalg.norm(ways, axis=1, keepdims=True) + 2 * radius(microphones) + 1e-300)


def regions_of(sources: np.ndarray, microphones: np.ndarray) -> np.ndarray:
    """(sources,) labels from 0, by k-means with neighbouring centres merged; -1 for a row of NaN."""
    known, labels = np.isfinite(sources).all(1), np.full(len(sources), -1)
    points = _as_seen(sources[known], microphones)
    centres = points[evenly(len(points), _REGIONS)]
    for _ in range(4 if len(points) else 0):
        centres = centres[~np.tril(ranges(centres, centres) < _SAME_REGION, -1).any(1)]
        nearest = ((centres**2).sum(1) - 2 * points @ centres.T).argmin(1)
        labels[known] = np.unique(nearest, return_inverse=True)[1]
        members = labels[known] == np.arange(labels.max() + 1)[:, None]
        centres = members @ points / members.sum(1, keepdims=True)
    return labels


def tiles_of(sources: np.ndarray, microphones: np.ndarray, side: float) -> np.ndarray:
    """Like `regions_of`, but each label is spread over the ground in tiles, so that every microphone hears several."""
    known, labels = np.isfinite(sources).all(1), np.full(len(sources), -1)
    across, along = np.floor(principal_frame(microphones)(sources[known])[:, :2] / side).T
    labels[known] = np.unique(across % 4 + 4 * (along % (_REGIONS // 4)), return_inverse=True)[1]
    return labels


def place_shares(sources: np.ndarray, microphones: np.ndarray) -> np.ndarray:
    """(sources,) one over the number of sources in the same place, so that each place sums to about one."""
    points = _as_seen(sources, microphones)
    if len(points) <= _ALL_PAIRS:
        return 1 / np.maximum((ranges(points, points) < _SAME_PLACE).sum(1), 1)
    from scipy.spatial import KDTree

    return 1 / KDTree(points).query_ball_point(points, _SAME_PLACE, return_length=True)


def places_heard(sources: np.ndarray, microphones: np.ndarray, heard: np.ndarray) -> np.ndarray:
    """(microphones,) how many distinct places each one heard, in a sample. heard: (sources, microphones) booleans."""
    own_sources = (sources[column][evenly(column.sum(), _ENOUGH_SOURCES)] for column in heard.T)
    return np.array([place_shares(points, microphones).sum() for points in own_sources])
