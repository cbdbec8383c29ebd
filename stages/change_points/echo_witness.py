"""What the room's echoes say of a change. They come from all sides, so a shadow leaves most of them on time."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core import row_medians

# The share of echoes on time from which they tell anything: four times what chance gives.
_TELLING = 0.2
# A microphone's share over the others'. After a move it mostly falls below this, and in a shadow it stays above.
_STAYED = 0.55


@dataclass(frozen=True)
class EchoWitness:
    """How many of the room's echoes come on time, over the take.

    hits: (events, microphones) the share of echoes that come on time, NaN if unknown.
    times: (events,) the events' times.
    """

    hits: np.ndarray | None
    times: np.ndarray | None

    def shares(self, columns: Sequence[int], time: float) -> np.ndarray:
        """Compare these columns' hits with the others', before and after `time`.

        Return the two ratios, with NaN where the others have too few hits to tell.
        """
        if self.hits is None or self.times is None or len(columns) == self.hits.shape[1]:
            return np.full(2, np.nan)
        members = np.isin(np.arange(self.hits.shape[1]), columns)
        parts = self.hits[self.times <= time], self.hits[self.times > time]
        counts = np.array([np.isfinite(part).sum(0) for part in parts], float)
        shares = np.array([np.nansum(part, axis=0) for part in parts]) / np.where(counts, counts, np.nan)
        others = row_medians(shares[:, ~members])
        return row_medians(shares[:, members]) / np.where(others > _TELLING, others, np.nan)

    def stayed(self, columns: Sequence[int], time: float) -> bool:
        """Tell whether these columns' echoes come on time both before and after `time`."""
        return bool((self.shares(columns, time) > _STAYED).all())

    def lapsed(self, columns: Sequence[int], time: float) -> bool:
        """Tell whether these columns' echoes fail to come on time on either side of `time`."""
        return bool((self.shares(columns, time) < _STAYED).any())
