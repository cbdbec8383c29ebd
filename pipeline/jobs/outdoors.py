"""What a result says of wind, of a plan's heights, and of recorders that only a map places."""

import numpy as np

from ...stages.bundle_adjustment import Adjustment, LayoutComparison
from ...stages.core import Finding, length, principal_frame
from ...stages.fitting import sigmas
from ..results import has_heights
from .channel_set import ChannelSet

# The share of a map's own error that is left where the sound has added next to nothing.
_UNIMPROVED = 0.8


def wind_told(wind: np.ndarray) -> Finding:
    """wind: (3,) in m/s, in the result's frame."""
    towards = np.degrees(np.arctan2(wind[1], wind[0])) % 360
    speed = np.linalg.norm(wind)
    return Finding(
        "ok", f"A wind of {speed:.1f} m/s was allowed for. It blew towards {towards:.0f} degrees from +x to +y."
    )


def map_heights(adjustment: Adjustment, channels: ChannelSet) -> np.ndarray | None:
    """(live,) the map's heights above its own plane, if it has what the sound does not tell. NaN where undrawn."""
    ground, comparison, layout = adjustment.ground, adjustment.comparison, channels.input.layout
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
    cause = "Microphones and sources lie near one plane, so the sound gives only the plan."
    if mapped:
        return Finding("ok", f"{cause} The heights are the layout's.")
    doubt = length(factor * float(np.median(ground.height_doubt)))
    return Finding("ok", f"{cause} Heights are unknown, within about {doubt}.", "A layout with z supplies them.")


def unimproved(adjustment: Adjustment) -> np.ndarray:
    """(live,) true for the recorders of a sparse table that the sound places no better than its map does."""
    comparison, ground = adjustment.comparison, adjustment.ground
    if not (comparison and adjustment.fit.model.arrivals.is_sparse):
        return np.zeros(len(adjustment.microphones), bool)
    errors = sigmas(ground.horizontal(adjustment.covariance)) / 2**0.5 if ground else adjustment.sigmas / 3**0.5
    return (errors > _UNIMPROVED * comparison.sigmas) & ~(comparison.moved | comparison.undrawn)


def at_map_places(
    points: np.ndarray, covariance: np.ndarray, kept: np.ndarray, comparison: LayoutComparison
) -> tuple[np.ndarray, np.ndarray]:
    """As `at_map_heights`, with those that are `kept` (n,) where the map has them, as far as it says."""
    up = principal_frame(comparison.layout.points).rotation[:, 2] * (not comparison.layout.heights)
    vertical = np.outer(up, up)
    drawn = points @ vertical + comparison.layout.points @ (np.eye(3) - vertical)
    mapped = vertical @ covariance @ vertical + comparison.sigmas[:, None, None] ** 2 * (np.eye(3) - vertical)
    return np.where(kept[:, None], drawn, points), np.where(kept[:, None, None], mapped, covariance)


def with_map_places_told(channels: ChannelSet, kept: np.ndarray) -> ChannelSet:
    if not len(columns := np.flatnonzero(kept)):
        return channels
    names = ", ".join(channels.names[k] for k in columns[:8]) + f" and {len(columns) - 8} more" * (len(columns) > 8)
    cause = f"The sound does not improve on the map at {names}, so the map's position is given."
    told = Finding("ok", cause, "For a better one, play a sound at several places round it.")
    return channels.marking(dict.fromkeys(columns.tolist(), "placed by the map")).noting(told)
