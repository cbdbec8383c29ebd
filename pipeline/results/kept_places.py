"""Microphones that stay where the layout has them, since the sound places them no better."""

import numpy as np

from ...stages.bundle_adjustment import LayoutComparison
from ...stages.core import Finding, Status, principal_frame
from ..front_end import ChannelSet


def at_drawn_places(
    points: np.ndarray, covariance: np.ndarray, kept: np.ndarray, comparison: LayoutComparison
) -> tuple[np.ndarray, np.ndarray]:
    """Points (n, 3) and their covariances (n, 3, 3), in the layout's frame, with the `kept` (n,) as far as it says.

    A rigid device keeps its fitted turn, of which a layout says nothing.
    """
    layout = comparison.layout
    up = principal_frame(layout.points).rotation[:, 2] * (not layout.heights)
    vertical = np.outer(up, up)
    together = np.eye(len(points), dtype=bool) | ((layout.groups[:, None] == layout.groups) & (layout.groups >= 0))
    drawn = points + together @ (layout.points - points) @ (np.eye(3) - vertical) / layout.sharers[:, None]
    mapped = vertical @ covariance @ vertical + comparison.sigmas[:, None, None] ** 2 * (np.eye(3) - vertical)
    return np.where(kept[:, None], drawn, points), np.where(kept[:, None, None], mapped, covariance)


def with_kept_places_told(channels: ChannelSet, kept: np.ndarray, *, rough: bool) -> ChannelSet:
    """rough: whether the errors are now too large for an `ok` result."""
    if not len(columns := np.flatnonzero(kept)):
        return channels
    severity: Status = "weak" if kept.all() and rough else "ok"
    labels = channels.labels_of(columns)
    return channels.noting(Finding("placed_by_layout", severity, labels, remedies=("play_round_it",)))
