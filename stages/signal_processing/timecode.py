"""Linear timecode (SMPTE 12M) on an audio track: a square wave that turns at every bit, and again within each 1."""

import numpy as np

from ..core import evenly

# 80 bits in a frame, at 24 to 30 frames a second, with room for a recorder that runs off speed.
_BITS_A_SECOND = (1800, 2500)
_SECONDS, _PIECES = 0.1, 5
# The share of the intervals between zero crossings that are a whole or half a bit; and the least share of each.
_REGULAR, _BOTH = 0.95, 0.1


def is_timecode(channel: np.ndarray, rate: int) -> bool:
    """From samples (n,) at `rate` Hz."""
    count = round(_SECONDS * rate)
    if len(channel) < count:
        return False
    pieces = (channel[start : start + count] for start in evenly(len(channel) - count, _PIECES + 2)[1:-1])
    intervals = np.concatenate([np.zeros(0), *(np.diff(_zero_crossings(piece)) for piece in pieces)]) / rate
    if len(intervals) < _SECONDS * _BITS_A_SECOND[0]:
        return False
    bit = np.quantile(intervals, 1 - _BOTH)
    whole, half = (np.mean(np.abs(intervals / bit - share) < 0.15) for share in (1, 0.5))
    return bool(_BITS_A_SECOND[0] < 1 / bit < _BITS_A_SECOND[1] and whole + half > _REGULAR and half > _BOTH)


def _zero_crossings(samples: np.ndarray) -> np.ndarray:
    """In samples, between them."""
    at = np.flatnonzero((samples[:-1] < 0) != (samples[1:] < 0))
    return at + samples[at] / (samples[at] - samples[at + 1])
