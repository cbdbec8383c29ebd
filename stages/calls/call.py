"""A call, and what was measured of it."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, slots=True)
class Call:
    """A box in the spectrogram, in seconds and Hz.

    channel: the one in which it was found, if that is known.
    label: what the user's table calls it.
    """

    start: float
    end: float
    low: float
    high: float
    channel: int | None = None
    label: str | None = None

    def shares_band_with(self, other: "Call") -> bool:
        """Tell whether the two bands overlap."""
        return self.low < other.high and other.low < self.high


@dataclass(frozen=True, slots=True)
class MeasuredCall:
    """A call with its arrivals. Its box is that of its `channel`, which heard it best.

    heard: (channels,) those whose sound clearly resembles it, at any lag that the array's size allows.
    arrivals: (channels,) how much farther the sound went to each, in metres. All are NaN if no one place explains them.
    """

    call: Call
    heard: np.ndarray
    arrivals: np.ndarray

    @classmethod
    def unheard(cls, call: Call, channels: int) -> "MeasuredCall":
        """Make the record of a call that could not be measured."""
        return cls(call, np.zeros(channels, bool), np.full(channels, np.nan))
