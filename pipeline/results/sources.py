"""The source's positions, or its directions where its range does not show."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...stages.core import Motion, cauchy_weights, radius, running_medians
from ...stages.fitting import Fit, sigmas, source_covariances
from .records import SourceDirection, SourcePosition

# A range is known if its error is below this share of it, and a direction if its error is below this many radians.
_KNOWN_RANGE, _KNOWN_DIRECTION = 0.3, 0.5
# Events either side, and the seconds for which a walk is nearly straight.
_NEIGHBOURS, _STRAIGHT_SECONDS = 8, 1.0


def located(
    fit: Fit,
    placing: Motion,
    factor: float,
    microphone_sigma: float,
    speed: float | None,
    *,
    emitted: np.ndarray | None = None,
    names: Sequence[str] = (),
) -> dict[str, Any]:
    """A result's `sources` and `directions`: the events that fit.

    speed: takes times from reception to emission, unless those are given as `emitted`. names: of all events, if any.
    """
    rows, times = np.flatnonzero(fit.inliers.any(1)), fit.model.arrivals.times
    if fit.model.arrivals.is_mutual:
        return {"sources": [], "directions": []}
    if speed and times is not None:
        rows = rows[np.diff(times, prepend=-np.inf)[rows] > 0]  # frames that share a time are echoes of the first
    # A microphone's error counts as noise on its arrivals, by the third of it that lies along the line of sight.
    widening = 1 + (microphone_sigma / fit.noise) ** 2 / 3
    covariances, ways = source_covariances(fit)[rows] * widening, fit.events[rows, :3] - fit.microphones.mean(0)
    lengths = np.linalg.norm(ways, axis=1) + 1e-12
    ways /= lengths[:, None]
    along = np.abs(np.einsum("ea,eab,eb->e", ways, covariances, ways))
    strays = _off_path(fit.events[rows, :3], None if times is None else times[rows])
    # Among distant sources, one that seems near has more often a stray arrival.
    known = _KNOWN_RANGE / (2 if fit.model.distant else 1)
    ranged = (np.hypot(np.sqrt(along), strays) < known * lengths) | (
        (lengths < 2 * radius(fit.microphones)) & (not fit.model.distant)
    )
    # A small array errs mostly in size and proportions: six of its 3n - 6 modes, which turn every direction.
    angles = np.concatenate([_direction_errors(fit, rows[block], ways[block]) for block in fit.model.blocks()])
    angles *= np.sqrt(1 + (widening - 1) * max(len(fit.nodes) / 2 - 1, 1))
    angles = np.hypot(angles, _off_path(ways, None if times is None else times[rows]))
    travel = ranged * lengths / speed if speed and emitted is None else 0
    times = times if emitted is None else emitted
    moments = None if times is None else times[rows] - travel
    points, directions = placing(factor * fit.events[rows, :3]), ways @ placing.rotation
    errors = factor * np.hypot(sigmas(covariances), strays)
    # The records of a long table need the memory that these hold.
    del covariances, ways, lengths, along, strays

    def event(k: np.integer) -> dict[str, Any]:
        row = int(rows[k])
        return {"time": None if moments is None else moments[k], "event": row, "name": names[row] if names else None}

    return {
        "sources": [
            SourcePosition(position=points[k].tolist(), sigma=errors[k], **event(k)) for k in np.flatnonzero(ranged)
        ],
        "directions": [
            SourceDirection(direction=directions[k].tolist(), sigma=angles[k], **event(k))
            for k in np.flatnonzero(~ranged & (angles < _KNOWN_DIRECTION))
        ],
    }


def _off_path(points: np.ndarray, times: np.ndarray | None) -> np.ndarray:
    """(events,) how far each of the points (events, 3) lies from its neighbours' median, where they follow closely.

    An echo that misleads several microphones alike leaves no residual, but the source seems to leap.
    """
    if times is None or len(times) <= 2 * _NEIGHBOURS:
        return np.zeros(len(points))
    spans = np.pad(times[2 * _NEIGHBOURS :] - times[: -2 * _NEIGHBOURS], _NEIGHBOURS, constant_values=np.inf)
    # One axis at a time, since the windows of a running median are copied.
    medians = np.hstack([running_medians(points[:, [axis]], _NEIGHBOURS) for axis in range(3)])
    return np.linalg.norm(points - medians, axis=1) * (spans < _STRAIGHT_SECONDS)


def _direction_errors(fit: Fit, rows: np.ndarray, ways: np.ndarray) -> np.ndarray:
    """(rows,) radians, for plane waves from these directions."""
    weights = cauchy_weights(fit.residuals[rows], fit.scale)
    middles = weights @ fit.microphones / weights.sum(1, keepdims=True)
    spread = np.einsum("em,ma,mb->eab", weights, fit.microphones, fit.microphones)
    spread -= weights.sum(1)[:, None, None] * middles[:, :, None] * middles[:, None]
    across = np.eye(3) - ways[:, :, None] * ways[:, None]
    sizes = np.linalg.eigvalsh(across @ spread @ across)[:, 1:]
    return fit.noise * np.sqrt((1 / np.maximum(sizes, 1e-30)).sum(1))
