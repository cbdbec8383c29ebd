"""Matching a call's correlation peaks, by a coarse-to-fine search for the place with the most steered response."""

import itertools
from dataclasses import dataclass

import numpy as np

from ..bundle_adjustment import FEWEST_HELD
from ..core import parabolic_shift, radius, ranges
from .call import Call, MeasuredCall
from .correlation import Envelopes

# Noise alone reaches this many standard deviations in one of some hundred correlations.
_HEARD_SIGMAS = 5.0
# A peak counts if it has this share of its channel's highest. A repeated note has several that are nearly as high.
_PEAK_SHARE = 0.5
# The search starts from about so many cells, and divides the best of them again and again.
_FIRST_CELLS = 4000
_KEPT_CELLS = 200


@dataclass(frozen=True)
class SearchSpace:
    """Where a call may come from.

    microphones: (channels, 3) in metres.
    low, high: (3,) opposite corners of the box that is searched. A source beyond it is found at its edge.
    tolerance: the metres by which an arrival may miss, for the errors of the array and of the speed of sound.
    """

    microphones: np.ndarray
    low: np.ndarray
    high: np.ndarray
    tolerance: float

    @classmethod
    def round(cls, microphones: np.ndarray, tolerance: float, *, one_sided: bool) -> "SearchSpace":
        """Span the array and its surroundings. `one_sided` keeps to the side z > 0 of a flat one."""
        size = radius(microphones)
        low, high = microphones.min(0) - 2 * size, microphones.max(0) + 2 * size
        if one_sided:
            low[2], high[2] = 0, size
        return cls(microphones, low, high, tolerance)

    def differences(self, places: np.ndarray, channel: int) -> np.ndarray:
        """Predict (places, channels) how much farther each microphone is than that of `channel`."""
        distances = ranges(places, self.microphones)
        return distances - distances[:, channel, None]


def match_call(call: Call, envelopes: Envelopes, space: SearchSpace) -> MeasuredCall:
    """Pick in each channel the peak that suits the call's likeliest place, if enough channels agree on one."""
    assert call.channel is not None
    heights, differences = envelopes.heights, envelopes.differences
    highest = heights.max(1)
    heard = highest > _HEARD_SIGMAS
    arrivals = np.full(len(heights), np.nan)
    if heard.sum() < FEWEST_HELD:
        return MeasuredCall(call, heard, arrivals)
    responses = (heights / np.maximum(highest, _HEARD_SIGMAS)[:, None]) ** 2 * heard[:, None]
    predicted = space.differences(_best_place(responses, differences, space, call.channel)[None], call.channel)[0]
    nearby = np.where(np.abs(differences - predicted[:, None]) < 2 * space.tolerance, heights, 0)
    channels, tops = np.arange(len(heights)), nearby.argmax(1).clip(1, len(differences) - 2)
    left, top, right = (heights[channels, tops + side] for side in (-1, 0, 1))
    found = (top >= np.maximum(left, right)) & (top > np.maximum(_HEARD_SIGMAS, _PEAK_SHARE * highest))
    found &= nearby[channels, tops] > 0
    # Any four arrivals suit some place, so most of the other channels that heard the call must bear it out.
    if found.sum() >= max(FEWEST_HELD, (heard.sum() + 4) / 2):
        arrivals[found] = (differences[tops] + parabolic_shift(left, top, right) * (differences[1] - differences[0]))[
            found
        ]
    return MeasuredCall(call, heard, arrivals)


def _best_place(responses: np.ndarray, differences: np.ndarray, space: SearchSpace, channel: int) -> np.ndarray:
    """Find the place (3,) with the highest sum of responses (channels, lags), by beam search on an octree."""
    from scipy.ndimage import maximum_filter1d  # slow to import

    pooled = max(int(space.tolerance / 4 / (differences[1] - differences[0])), 1)
    responses = np.maximum.reduceat(responses, np.arange(0, len(differences), pooled), axis=1)
    step = pooled * (differences[1] - differences[0])
    extent = space.high - space.low
    counts = np.ceil(extent / (extent.prod() / _FIRST_CELLS) ** (1 / 3))
    cell = extent / counts
    centres = space.low + cell * (np.indices(counts.astype(int)).reshape(3, -1).T + 0.5)
    corners = np.array(list(itertools.product((-0.25, 0.25), repeat=3)))
    while True:
        lags = (
            ((space.differences(centres, channel) - differences[0]) / step).astype(int).clip(0, responses.shape[1] - 1)
        )
        # Within a cell, a range difference changes by at most the cell's diagonal. The narrower sum breaks ties.
        reach = np.linalg.norm(cell) + space.tolerance
        scores = sum(
            weight
            * maximum_filter1d(responses, 2 * int(share * reach / step) + 1)[np.arange(len(responses)), lags].sum(1)
            for share, weight in ((1, 1), (0.4, 0.5))
        )
        centres = centres[np.argsort(-scores, kind="stable")[:_KEPT_CELLS]]
        if np.linalg.norm(cell) < space.tolerance / 2:
            return np.asarray(centres[0])
        centres = (centres[:, None] + corners * cell).reshape(-1, 3)
        cell = cell / 2
