"""Taking from the layout what the sound does not give: the heights on flat ground, or whole positions.

Points (n, 3) and their covariances (n, 3, 3) are in the layout's frame throughout.
"""

import numpy as np

from ....stages.bundle_adjustment import Adjustment, LayoutComparison
from ....stages.core import principal_frame
from ...front_end import ChannelSet
from ...search import has_heights


def layout_heights(adjustment: Adjustment, channels: ChannelSet) -> np.ndarray | None:
    """Read the heights (live,) above the layout's own plane, with NaN for a microphone that it lacks.

    Return None unless the sound leaves the heights open, and the layout has them and agrees with the sound.
    """
    ground, comparison, layout = adjustment.ground, adjustment.layout_comparison, channels.input.layout
    if not (ground and ground.height_doubt is not None and comparison and comparison.agrees and layout):
        return None
    drawn = layout.points[channels.live[comparison.order]]
    return principal_frame(comparison.layout.points)(drawn)[:, 2] if has_heights(drawn) else None


def use_layout_heights(
    points: np.ndarray, covariance: np.ndarray, heights: np.ndarray, comparison: LayoutComparison
) -> tuple[np.ndarray, np.ndarray]:
    """Move the points to the `layout_heights`, and give their covariances the layout's vertical error."""
    plane = principal_frame(comparison.layout.points)
    up = plane.rotation[:, 2]
    horizontal = np.eye(3) - np.outer(up, up)
    mixed = horizontal @ covariance @ horizontal + comparison.sigmas[:, None, None] ** 2 * np.outer(up, up)
    raised = points + np.outer(np.nan_to_num(heights - plane(points)[:, 2]), up)
    return raised, np.where(np.isfinite(heights)[:, None, None], mixed, covariance)


def use_layout_positions(
    points: np.ndarray, covariance: np.ndarray, chosen: np.ndarray, comparison: LayoutComparison
) -> tuple[np.ndarray, np.ndarray]:
    """Move the points for which `chosen` (n,) is true to the layout's positions, and give them the layout's errors.

    They keep what a layout does not say: their heights if it has none, and the turn of a rigid device.
    """
    layout = comparison.layout
    up = np.zeros(3) if layout.heights else principal_frame(layout.points).rotation[:, 2]
    fitted_axes = np.outer(up, up)
    drawn_axes = np.eye(3) - fitted_axes
    same_device = np.eye(len(points), dtype=bool) | ((layout.groups[:, None] == layout.groups) & (layout.groups >= 0))
    drawn = points + same_device @ (layout.points - points) @ drawn_axes / layout.sharers[:, None]
    mixed = fitted_axes @ covariance @ fitted_axes + comparison.sigmas[:, None, None] ** 2 * drawn_axes
    return np.where(chosen[:, None], drawn, points), np.where(chosen[:, None, None], mixed, covariance)
