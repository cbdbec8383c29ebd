"""The conditions of a recording, channel by channel."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...stages.core import Arrivals
from ...stages.range_differences import Peaks
from ...stages.signal_processing import measure_conditions
from ..settings import Config
from .audio import Audio
from .channel_set import ChannelSet

# Seconds from the middle of a separate sound within which it is loudest.
_SOUND_REACH = 0.06


def with_conditions(audio: Audio, peaks: Peaks, arrivals: Arrivals, config: Config) -> ChannelSet:
    channels, signs = audio.channels, np.where(peaks.inverted, -1, 1).astype(np.float32)
    reach = _SOUND_REACH * peaks.separate
    if peaks.pooled and len(peaks.times) > 1:
        reach = float(np.diff(peaks.times).min()) / 2
    found = measure_conditions(audio.excerpts, arrivals, signs, config.signal.band, config.speed, reach)
    spread: dict[str, Any] = {name: channels.by_channel(rows) for name, rows in vars(found).items() if np.ndim(rows)}
    return replace(channels, conditions=replace(found, **spread))
