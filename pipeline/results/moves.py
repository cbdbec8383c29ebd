"""What a result says of microphones that moved during the take."""

from collections.abc import Iterator

import numpy as np

from ...stages.core import Finding, when
from ...stages.fitting import sigmas
from ..front_end import ChannelSet
from .records import EarlierPlace


def with_moves_told(channels: ChannelSet, points: np.ndarray, errors: np.ndarray) -> ChannelSet:
    """points (live, 3) and their errors (live,) are in metres."""
    for column, way, error in _measured_moves(channels, points, errors):
        values = {"distance": way, "sigma": error, **when(channels.untils[column], channels.timed)}
        channels = channels.with_faults({column: Finding("microphone_moved", values=values)})
    return channels


def earlier_places(channels: ChannelSet, index: int, points: np.ndarray, covariance: np.ndarray) -> list[EarlierPlace]:
    """Of the input channel with this index. points (live, 3) and covariance (live, 3, 3) are in metres."""
    errors = sigmas(covariance)
    columns = [column for column, _, _ in _measured_moves(channels, points, errors) if channels.live[column] == index]
    return [EarlierPlace(until=channels.untils[k], position=points[k].tolist(), sigma=errors[k]) for k in columns]


def _measured_moves(channels: ChannelSet, points: np.ndarray, errors: np.ndarray) -> Iterator[tuple[int, float, float]]:
    """Each earlier place's column, and the move's length and error. A later pass may have put both places together."""
    for column in np.flatnonzero(channels.left).tolist():
        way, error = float(np.linalg.norm(points[column + 1] - points[column])), np.hypot(*errors[column : column + 2])
        if way > error:
            yield column, way, error
