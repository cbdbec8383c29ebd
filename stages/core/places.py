"""Grouping of sources by where they are. Errors belong to places, so events from one place count as one."""

import numpy as np

from .alignment import principal_frame, radius, ranges
from .screening import evenly

# The most regions into which the sources are divided.
_REGIONS = 12
# A sample of this many sources shows whether a microphone heard enough places.
_ENOUGH_SOURCES = 200
# Distances after `_to_unit_ball`. Sources this close share their shadows and echoes.
_SAME_REGION = 0.08
# Sources this close have not moved.
_SAME_PLACE = 0.012


def _to_unit_ball(sources: np.ndarray, microphones: np.ndarray) -> np.ndarray:
    """Map sources into the unit ball round the array, so that distant ones differ only in direction."""
    rays = sources - microphones.mean(0)
    return rays / (np.linalg.norm(rays, axis=1, keepdims=True) + 2 * radius(microphones) + 1e-300)


def regions_of(sources: np.ndarray, microphones: np.ndarray) -> np.ndarray:
    """Cluster sources (n, 3) into regions, by k-means with neighbouring centres merged.

    Returns labels (n,) from 0, and -1 for a row of NaN.
    """
    known = np.isfinite(sources).all(1)
    labels = np.full(len(sources), -1)
    if not known.any():
        return labels
    points = _to_unit_ball(sources[known], microphones)
    centres = points[evenly(len(points), _REGIONS)]
    for _ in range(4):
        centres = centres[~np.tril(ranges(centres, centres) < _SAME_REGION, -1).any(1)]
        nearest = ((centres**2).sum(1) - 2 * points @ centres.T).argmin(1)
        labels[known] = np.unique(nearest, return_inverse=True)[1]
        members = labels[known] == np.arange(labels.max() + 1)[:, None]
        centres = members @ points / members.sum(1, keepdims=True)
    return labels


def tiles_of(sources: np.ndarray, microphones: np.ndarray, side: float) -> np.ndarray:
    """Label sources as `regions_of` does, but by a repeating pattern of square tiles, `side` metres wide.

    Each label is thus spread over the ground, so that every microphone of a sparse table hears several.
    """
    known = np.isfinite(sources).all(1)
    labels = np.full(len(sources), -1)
    across, along = np.floor(principal_frame(microphones)(sources[known])[:, :2] / side).T
    labels[known] = np.unique(across % 4 + 4 * (along % (_REGIONS // 4)), return_inverse=True)[1]
    return labels


def place_shares(sources: np.ndarray, microphones: np.ndarray) -> np.ndarray:
    """Weight each source by one over the number of sources at its place, so that each place sums to about one."""
    from scipy.spatial import KDTree

    points = _to_unit_ball(sources, microphones)
    known = np.isfinite(points).all(1)
    counts = np.ones(len(points))
    counts[known] = KDTree(points[known]).query_ball_point(points[known], _SAME_PLACE, return_length=True)
    return 1 / counts


def places_heard(sources: np.ndarray, microphones: np.ndarray, heard: np.ndarray) -> np.ndarray:
    """Count the distinct places that each microphone heard, in a sample of its sources.

    heard: (sources, microphones) booleans.
    """
    samples = (sources[column][evenly(column.sum(), _ENOUGH_SOURCES)] for column in heard.T)
    return np.array([place_shares(points, microphones).sum() for points in samples])
