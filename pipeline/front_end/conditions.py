"""Measuring a recording's acoustic conditions (noise, reverberation, direct sound) for each channel."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...stages.core import Arrivals
from ...stages.range_differences import Peaks
from ...stages.signal_processing import measure_conditions
from ..settings import Config
from .audio import Audio
from .channel_set import ChannelSet

# A separate sound is loudest within this time of its middle.
_SOUND_REACH_SECONDS = 0.06


def with_conditions(audio: Audio, peaks: Peaks, arrivals: Arrivals, config: Config) -> ChannelSet:
    """Measure the conditions, and return the audio's channels with them."""
    polarities = np.where(peaks.inverted, -1, 1).astype(np.float32)
    conditions = measure_conditions(
        audio.excerpts, arrivals, polarities, config.signal.band, config.speed, event_reach(peaks)
    )
    by_channel: dict[str, Any] = {
        name: audio.channels.by_channel(rows) for name, rows in vars(conditions).items() if np.ndim(rows)
    }
    return replace(audio.channels, conditions=replace(conditions, **by_channel))


def event_reach(peaks: Peaks) -> float:
    """Find the seconds on either side of an event's time for which its arrivals hold."""
    if peaks.pooled and len(peaks.times) > 1:
        return float(np.diff(peaks.times).min()) / 2
    return _SOUND_REACH_SECONDS if peaks.separate else 0.0
