"""Taking known gains and delays out of a track, as it is read."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from .audio import Track, unit_of

# A fractional delay is a windowed sinc with so many taps on either side. It is exact to 0.01 dB up to 0.45 of the rate.
_HALF_TAPS = 32
_KAISER_BETA = 7.0


def corrected_track(track: Track, factors: np.ndarray, delays: np.ndarray) -> Track:
    """Multiply each channel by its factor, and advance it by its delay. The track keeps its length.

    factors, delays: (channels,), the latter in seconds and not negative.
    """
    shifts = delays * track.rate
    lead = _HALF_TAPS + math.ceil(shifts.max())  # the samples by which the filters look ahead
    times = np.arange(lead + _HALF_TAPS + 1)[:, None] - lead + shifts
    window = np.i0(_KAISER_BETA * np.sqrt(np.clip(1 - (times / (_HALF_TAPS + 1)) ** 2, 0, 1))) / np.i0(_KAISER_BETA)
    filters = np.sinc(times) * window * (np.abs(times) <= _HALF_TAPS)

    def scaled() -> Iterator[np.ndarray]:
        return (unit_of(block) * factors * block for block in track.read())

    def delayed() -> Iterator[np.ndarray]:
        from scipy.signal import oaconvolve  # slow to import

        history = np.zeros((len(filters) - 1, len(shifts)))
        to_skip = lead
        for block in chain(scaled(), [np.zeros((lead, len(shifts)))]):
            if len(block):
                padded = np.concatenate([history, np.nan_to_num(block, posinf=0, neginf=0)])
                history = padded[len(block) :]
                yield oaconvolve(padded, filters, "valid", axes=0)[to_skip:]
                to_skip = max(to_skip - len(block), 0)

    return replace(track, read=delayed if shifts.any() else scaled)
