"""Detecting linear timecode (SMPTE 12M): a square wave that changes sign at every bit, and again within each 1."""

import numpy as np

from ..core import evenly

# 80 bits in a frame, at 24 to 30 frames a second, with room for a recorder that runs off speed.
_BITS_PER_SECOND = (1800, 2500)
# This many pieces of the channel are examined.
_PIECES = 5
# The length of each.
_PIECE_SECONDS = 0.1
# More than this share of the intervals between zero crossings last a whole bit or half a bit.
_REGULAR_SHARE = 0.95
# Each of those two kinds makes up more than this share, which tells timecode from a tone.
_LEAST_SHARE_OF_EACH = 0.1


def is_timecode(channel: np.ndarray, rate: int) -> bool:
    """Tell whether samples (n,) at `rate` Hz are timecode, from the intervals between their zero crossings."""
    count = round(_PIECE_SECONDS * rate)
    if len(channel) < count:
        return False
    pieces = (channel[start : start + count] for start in evenly(len(channel) - count, _PIECES + 2)[1:-1])
    intervals = np.concatenate([np.zeros(0), *(np.diff(_zero_crossings(piece)) for piece in pieces)]) / rate
    slowest, fastest = _BITS_PER_SECOND
    if len(intervals) < _PIECE_SECONDS * slowest:
        return False
    bit = np.quantile(intervals, 1 - _LEAST_SHARE_OF_EACH)
    whole, half = (np.mean(np.abs(intervals / bit - bits) < 0.15) for bits in (1, 0.5))
    return bool(slowest < 1 / bit < fastest and whole + half > _REGULAR_SHARE and half > _LEAST_SHARE_OF_EACH)


def _zero_crossings(samples: np.ndarray) -> np.ndarray:
    """Return the positions of the zero crossings in samples, by linear interpolation."""
    before = np.flatnonzero((samples[:-1] < 0) != (samples[1:] < 0))
    return before + samples[before] / (samples[before] - samples[before + 1])
