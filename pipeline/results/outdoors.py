"""What a result says of wind, and of a plan's heights."""

import numpy as np

from ...stages.bundle_adjustment import Adjustment, LayoutComparison
from ...stages.core import Finding, principal_frame
from ..front_end import ChannelSet
from ..search import has_heights


def wind_told(wind: np.ndarray) -> Finding:
    """wind: (3,) in m/s, in the result's frame."""
    towards = np.degrees(np.arctan2(wind[1], wind[0])) % 360
    speed = np.linalg.norm(wind)
    return Finding("wind", values={"speed": speed, "degrees": towards})


def map_heights(adjustment: Adjustment, channels: ChannelSet) -> np.ndarray | None:
    """(live,) the map's heights above its own plane, if it has what the sound does not tell. NaN where undrawn."""
    ground, comparison, layout = adjustment.ground, adjustment.layout_comparison, channels.input.layout
    if not (ground and ground.height_doubt is not None and comparison and comparison.agrees and layout):
        return None
    drawn, plane = layout.points[channels.live[comparison.order]], principal_frame(comparison.layout.points)
    return plane(drawn)[:, 2] if has_heights(drawn) else None


def at_map_heights(
    points: np.ndarray, covariance: np.ndarray, heights: np.ndarray, comparison: LayoutComparison
) -> tuple[np.ndarray, np.ndarray]:
    """Points (n, 3) and their covariances (n, 3, 3), in the layout's frame, with those of `map_heights`."""
    plane = principal_frame(comparison.layout.points)
    up, known = plane.rotation[:, 2], np.isfinite(heights)
    across = np.eye(3) - np.outer(up, up)
    mapped = across @ covariance @ across + comparison.sigmas[:, None, None] ** 2 * np.outer(up, up)
    raised = points + np.outer(np.nan_to_num(heights - plane(points)[:, 2]), up)
    return raised, np.where(known[:, None, None], mapped, covariance)


def plan_told(adjustment: Adjustment, factor: float, mapped: bool) -> Finding | None:
    """factor: of the scale. mapped: whether a map supplied the heights."""
    if not (ground := adjustment.ground) or ground.height_doubt is None:
        return None
    if mapped:
        return Finding("heights_from_layout")
    sigma = factor * float(np.median(ground.height_doubt))
    return Finding("heights_unknown", values={"sigma": sigma}, remedies=("layout_with_heights",))
