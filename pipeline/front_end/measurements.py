"""The front end's result: arrivals, whether they come from audio or from a table."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ...stages.core import Arrivals, Finding
from ...stages.matching import Matches
from ...stages.range_differences import Peaks
from ...stages.signal_processing import Frames
from ..settings import Config
from .channel_set import ChannelSet
from .correlation_image import CorrelationImage, correlation_image, range_image

# A channel with less than this share of a typical channel's arrivals has matched only by chance.
_DEAF_SHARE = 0.04
# So has one with fewer arrivals than this. The limit is lower where the typical channel has few.
_DEAF_COUNT = 15


@dataclass(frozen=True)
class Measurements:
    """What was measured at the live channels. A table has only `channels` and `arrivals`.

    peaks: the correlation peaks that the arrivals were matched from.
    image: a picture of one correlation, for the report.
    fixed_share: the share of the time in which a fixed sound, such as a fan, was the strongest.
    frames: the whitened spectra that the peaks come from.
    """

    channels: ChannelSet
    arrivals: Arrivals = field(default_factory=lambda: Arrivals(np.empty((0, 0))))
    peaks: Peaks | None = None
    image: CorrelationImage | None = None
    fixed_share: float = 0.0
    frames: Frames | None = None

    def with_findings(self, *findings: Finding) -> Measurements:
        """Add findings to those of the channels."""
        return replace(self, channels=self.channels.with_findings(*findings))

    def with_own_clocks(self) -> Measurements:
        """Give each recorder a clock to be fitted, or in one file or a table, each channel."""
        if self.channels.has_several_clocks:
            devices = self.channels.recorders
        else:
            _, devices = np.unique(self.channels.live, return_inverse=True)
        return replace(self, arrivals=replace(self.arrivals, devices=devices))

    def in_two_dimensions(self) -> Measurements:
        """Hold the microphones and the sources to one plane."""
        return replace(self, arrivals=replace(self.arrivals, flat=True))

    def without(self, faults: Mapping[int, Finding]) -> Measurements:
        """Leave out these columns, and note why."""
        channels = self.channels.without(faults)
        kept = self.channels.columns_of(channels)
        return replace(
            self,
            channels=channels,
            arrivals=self.arrivals.microphones(kept),
            peaks=self.peaks.channels(kept) if self.peaks else None,
            frames=self.frames.channels(kept) if self.frames else None,
        )


def from_matches(
    channels: ChannelSet, frames: Frames | None, peaks: Peaks, matches: Matches, config: Config
) -> Measurements:
    """Gather the results of stages 1 to 3, draw their picture, and note the channels of inverted polarity."""
    image = None
    if frames:
        image = correlation_image(frames, peaks, matches.arrivals, channels.live, config.speed)
    elif peaks.runs is not None:
        image = range_image(peaks, matches.arrivals, channels.live)
    inverted = np.flatnonzero(peaks.inverted & ~is_deaf(matches.arrivals))  # noise has either sign by chance
    channels = channels.with_faults(
        dict.fromkeys(inverted.tolist(), Finding("inverted_channel", remedies=("apply_corrections",)))
    )
    return Measurements(channels, matches.arrivals, matches.peaks, image, matches.fixed_share, frames)


def is_deaf(arrivals: Arrivals) -> np.ndarray:
    """Mark the microphones (microphones,) that have next to no arrivals."""
    counts = np.isfinite(arrivals.values).sum(0)
    typical = np.median(counts)
    return counts < max(_DEAF_SHARE * typical, np.clip(typical / 6, 3, _DEAF_COUNT))
