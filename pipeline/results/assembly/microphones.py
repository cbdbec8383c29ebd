"""A result's record of each microphone, with the places that it had before it moved."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ....stages.bundle_adjustment import Ground
from ....stages.core import Finding, when
from ....stages.fitting import Fit, sigmas
from ....stages.wording import remark
from ...front_end import ChannelSet
from ...records import Conditions, EarlierPlace, Microphone, as_point


class _Move(NamedTuple):
    """A move during the recording: the fit's column for the place before it, and its length and error in metres."""

    column: int
    distance: float
    sigma: float


def microphone_records(
    channels: ChannelSet,
    fit: Fit,
    points: np.ndarray,
    covariance: np.ndarray,
    shares: np.ndarray,
    ground: Ground | None = None,
    responses: Sequence[Mapping[str, Any]] = (),
) -> list[Microphone]:
    """Make a record for each input channel, of which the live ones get a position.

    points, covariance: (live, 3) and (live, 3, 3), in the result's frame.
    shares: (live,) the share of each one's arrivals that are inliers.
    ground: the plane of a flat problem, in the same frame.
    responses: further fields for each live one.
    """
    inliers = fit.inliers
    residuals = np.sqrt((np.where(inliers, fit.residuals, 0) ** 2).sum(0) / np.maximum(inliers.sum(0), 1))
    placed: dict[int, dict[str, Any]] = {}
    # A microphone that moved is live once for each of its places, and the last one stands.
    for k, index in enumerate(channels.live.tolist()):
        placed[index] = {
            "position": as_point(points[k]),
            "sigma": float(np.sqrt(np.trace(covariance[k]))) or None,
            "covariance": covariance[k].tolist() if covariance[k].any() else None,
            "inlier_share": float(shares[k]),
            "residual": float(residuals[k]),
            "earlier": _earlier_places(channels, index, points, covariance),
            **(responses[k] if responses else {}),
        }
        if ground:
            placed[index]["sigma_horizontal"] = float(sigmas(ground.horizontal(covariance[[k]]))[0])
            placed[index]["sigma_vertical"] = float(np.sqrt(abs(ground.up @ covariance[k] @ ground.up)))
    return [microphone_record(channels, k, **placed.get(k, {})) for k in range(len(channels.input.channels))]


def microphone_record(channels: ChannelSet, index: int, **fields: Any) -> Microphone:
    """Make the record of the input channel with this index, from its name, its findings and any further fields."""
    channel = channels.input.channels[index]
    findings = [finding for finding in channels.findings if channel.number in dict(finding.channels)]
    return Microphone(
        name=channel.name,
        channel=channel.number,
        file=channel.file,
        remarks=[text for finding in findings if (text := remark(finding))],
        conditions=_conditions_record(channels, index),
        **fields,
    )


def _conditions_record(channels: ChannelSet, index: int) -> Conditions | None:
    conditions = channels.conditions
    if not conditions or np.isnan(conditions.above_floor[index]):
        return None
    direct, seconds = conditions.direct[index], conditions.reverberation[index]
    return Conditions(
        direct_db=None if np.isnan(direct) else round(direct, 1),
        band=None if np.isnan(direct) else conditions.band[index].round().tolist(),
        above_floor_db=round(conditions.above_floor[index], 1),
        reverberation_seconds=None if np.isnan(seconds) else round(seconds, 2),
    )


def report_moves(channels: ChannelSet, points: np.ndarray, errors: np.ndarray) -> ChannelSet:
    """Add a finding for each microphone that moved, given the points (live, 3) and their errors (live,) in metres."""
    for move in _significant_moves(channels, points, errors):
        values = {"distance": move.distance, "sigma": move.sigma, **when(channels.left_at[move.column], channels.timed)}
        channels = channels.with_faults({move.column: Finding("microphone_moved", values=values)})
    return channels


def _earlier_places(channels: ChannelSet, index: int, points: np.ndarray, covariance: np.ndarray) -> list[EarlierPlace]:
    """List where the input channel with this index stood before each of its moves."""
    errors = sigmas(covariance)
    moves = _significant_moves(channels, points, errors)
    columns = [move.column for move in moves if channels.live[move.column] == index]
    return [EarlierPlace(until=channels.left_at[k], position=points[k].tolist(), sigma=errors[k]) for k in columns]


def _significant_moves(channels: ChannelSet, points: np.ndarray, errors: np.ndarray) -> Iterator[_Move]:
    """Find the moves that exceed their errors. The final fit may have put a move's two places together again."""
    for column in np.flatnonzero(channels.left).tolist():
        distance = float(np.linalg.norm(points[column + 1] - points[column]))
        sigma = np.hypot(errors[column], errors[column + 1])
        if distance > sigma:
            yield _Move(column, distance, sigma)
