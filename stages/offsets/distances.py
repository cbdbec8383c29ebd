"""The result of stage 4: a table of distances."""

from dataclasses import dataclass, replace

import numpy as np

from ..core import shaped


@dataclass(frozen=True)
class Distances:
    """The distances from events to microphones, for one estimate of the events' offsets.

    values: (events, microphones) in metres; NaN where missing or rejected.
    offsets: (events,) what was taken off the arrivals, in metres.
    rows: (events,) which events of a longer table these are, if that is known.
    """

    values: np.ndarray
    offsets: np.ndarray
    rows: np.ndarray | None = None


def valid_distances(table: Distances, shape: tuple[int, ...]) -> Distances:
    """Check a table from outside, or raise `ValueError`. A negative or infinite distance counts as missing."""
    values = shaped(table.values, "the distances' values", shape)
    usable = np.isfinite(values) & (values >= 0)
    return replace(table, values=np.where(usable, values, np.nan), offsets=shaped(table.offsets, "offsets", shape[:1]))
