"""A result's record of each event: the source's position, or only its direction where its range does not show."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ....stages.core import Motion, cauchy_weights, radius, running_medians
from ....stages.fitting import ArrayOnGround, Fit, ground_errors, sigmas, source_covariances
from ...records import SourceDirection, SourcePosition

# A source's range is known if its error is below this share of it.
_KNOWN_RANGE_SHARE = 0.3
# Its direction is known if the error is below this.
_KNOWN_DIRECTION_RADIANS = 0.5
# An event is compared with so many on either side of it.
_NEIGHBOURS = 8
# The time for which a walk is nearly straight.
_STRAIGHT_SECONDS = 1.0


def source_records(
    fit: Fit,
    motion: Motion,
    factor: float,
    microphone_sigma: float,
    speed: float | None,
    *,
    emitted: np.ndarray | None = None,
    details: Sequence[Mapping[str, Any]] = (),
    on_ground: ArrayOnGround | None = None,
) -> dict[str, Any]:
    """Make the fields `sources` and `directions` of a result, with errors, from the events that fit.

    motion, factor: positions are scaled by the factor, and then moved into the result's frame.
    microphone_sigma: the microphones' RMS error, in metres.
    speed: of sound, to turn times of reception into times of emission; None for a table, whose times are kept.
    emitted: (events,) the times of emission, if they are known already.
    details: further fields of every event, if the events are takes or calls, and so form no path.
    on_ground: the array, if horizontal and vertical errors are to be told apart.
    """
    if fit.model.arrivals.is_mutual:
        return {"sources": [], "directions": []}
    rows = np.flatnonzero(fit.inliers.any(1))
    times = fit.model.arrivals.times
    if times is not None:
        if speed and not details:
            rows = rows[np.diff(times, prepend=-np.inf)[rows] > 0]  # frames that share a time are echoes of the first
        times = times[rows]

    # A microphone's error counts as noise on its arrivals, by the third of it that lies along the line of sight.
    inflation = 1 + (microphone_sigma / fit.noise) ** 2 / 3
    covariances = source_covariances(fit)[rows] * inflation
    bearings = fit.events[rows, :3] - fit.microphones.mean(0)
    distances = np.linalg.norm(bearings, axis=1) + 1e-12
    bearings /= distances[:, None]
    range_variances = np.abs(np.einsum("ea,eab,eb->e", bearings, covariances, bearings))
    path_times = None if details else times
    leaps = _distances_from_path(fit.events[rows, :3], path_times)
    errors = np.hypot(sigmas(covariances), leaps)
    parts = None
    if on_ground and not fit.model.distant:
        parts = np.hypot(ground_errors(fit, on_ground)[rows], leaps[:, None] / 2**0.5)
        errors = np.hypot(*parts.T)
    range_errors = np.hypot(np.sqrt(range_variances), leaps)
    if fit.model.distant:
        # Among distant sources, one that seems near has more often a stray arrival.
        has_range = range_errors < _KNOWN_RANGE_SHARE / 2 * distances
    elif parts is not None:
        has_range = parts[:, 0] < _KNOWN_RANGE_SHARE * np.maximum(distances, radius(fit.microphones))
    else:
        has_range = (range_errors < _KNOWN_RANGE_SHARE * distances) | (distances < 2 * radius(fit.microphones))

    angles = np.concatenate([_direction_errors(fit, rows[block], bearings[block]) for block in fit.model.blocks()])
    # A small array errs mostly in size and proportions: six of its 3n - 6 modes, which turn every direction.
    angles *= np.sqrt(1 + (inflation - 1) * max(len(fit.nodes) / 2 - 1, 1))
    angles = np.hypot(angles, _distances_from_path(bearings, path_times))

    if emitted is not None:
        times = emitted[rows]
    elif times is not None and speed:
        times = times - np.where(has_range, distances / speed, 0)
    points = motion(factor * fit.events[rows, :3])
    directions = bearings @ motion.rotation
    # The records of a long table need the memory that these hold.
    del covariances, bearings, distances, range_variances, range_errors, leaps

    def event(k: np.integer) -> dict[str, Any]:
        row = int(rows[k])
        return {"time": None if times is None else times[k], "event": row, **(details[row] if details else {})}

    def error(k: np.integer) -> dict[str, Any]:
        apart = {} if parts is None else dict(zip(("sigma_horizontal", "sigma_vertical"), factor * parts[k]))
        return {"sigma": factor * errors[k], **apart}

    return {
        "sources": [
            SourcePosition(position=points[k].tolist(), **error(k), **event(k)) for k in np.flatnonzero(has_range)
        ],
        "directions": [
            SourceDirection(direction=directions[k].tolist(), sigma=angles[k], **event(k))
            for k in np.flatnonzero(~has_range & (angles < _KNOWN_DIRECTION_RADIANS))
        ],
    }


def _distances_from_path(points: np.ndarray, times: np.ndarray | None) -> np.ndarray:
    """Measure how far each of the points (events, 3) lies from the running median; 0 where events are far apart.

    An echo that misleads several microphones alike leaves no residual, but the source seems to leap.
    """
    if times is None or len(times) <= 2 * _NEIGHBOURS:
        return np.zeros(len(points))
    spans = np.pad(times[2 * _NEIGHBOURS :] - times[: -2 * _NEIGHBOURS], _NEIGHBOURS, constant_values=np.inf)
    # One axis at a time, since the windows of a running median are copied.
    medians = np.hstack([running_medians(points[:, [axis]], _NEIGHBOURS) for axis in range(3)])
    return np.linalg.norm(points - medians, axis=1) * (spans < _STRAIGHT_SECONDS)


def _direction_errors(fit: Fit, rows: np.ndarray, bearings: np.ndarray) -> np.ndarray:
    """Estimate the angular error, in radians, of plane waves from the unit vectors `bearings` (rows, 3)."""
    weights = cauchy_weights(fit.residuals[rows], fit.scale)
    centres = weights @ fit.microphones / weights.sum(1, keepdims=True)
    scatter = np.einsum("em,ma,mb->eab", weights, fit.microphones, fit.microphones)
    scatter -= weights.sum(1)[:, None, None] * centres[:, :, None] * centres[:, None]
    # Only the array's extent across the line of sight tells the direction.
    across = np.eye(3) - bearings[:, :, None] * bearings[:, None]
    extents = np.linalg.eigvalsh(across @ scatter @ across)[:, 1:]
    return fit.noise * np.sqrt((1 / np.maximum(extents, 1e-30)).sum(1))
