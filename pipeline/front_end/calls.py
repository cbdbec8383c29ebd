"""The front end for calls: their arrivals, from all of a recording."""

from collections.abc import Iterator

import numpy as np

from ...stages.bundle_adjustment import HeldArray
from ...stages.calls import MeasuredCall, SearchSpace, measure_calls
from ...stages.core import radius
from ...stages.signal_processing import Excerpts, SignalOptions, read_stretches
from ..settings import Config
from .audio import RATE_OVER_FREQUENCY, time_span, usable_band
from .channel_set import ChannelSet
from .progress import Progress

# Wind, and air that is warmer than assumed, change an arrival by about this share of the array's radius.
_AIR_SHARE = 0.015


def calls_in(channels: ChannelSet, array: HeldArray, config: Config, progress: Progress) -> list[MeasuredCall]:
    """Measure the calls that the input's table lists, or else those that are found in it.

    array: with a row for each live channel.
    """
    given = channels.input.detections
    signal = config.signal.model_copy(update={"band": usable_band(channels, config)})
    rate = signal.rate
    if given and signal.rate == SignalOptions().rate:
        # Listed calls may lie above the usual band.
        highest = np.nan_to_num([call.high for call in given], posinf=0).max()
        rate = int(max(rate, min(RATE_OVER_FREQUENCY * highest, np.median([track.rate for track in channels.tracks]))))
    start, end = time_span(channels, config)
    if given:
        first, last = config.input.start or -np.inf, config.input.end or np.inf
        given = [call for call in given if first <= call.start < last]

    def read(seconds: float, margin: float) -> Iterator[Excerpts]:
        for stretch in read_stretches(channels.tracks, rate, start, end, seconds, margin):
            progress(f"locating calls {(stretch.starts[0] + margin - start) / (end - start):.0%}")
            yield stretch.channels(channels.live)

    one_sided = array.planar or array.front is not None
    space = SearchSpace.round(array.positions, call_tolerance(array, config), one_sided=one_sided)
    return measure_calls(read, space, given, signal, config.calls, config.speed)


def call_tolerance(array: HeldArray, config: Config) -> float:
    """Find the metres by which a call's arrival may miss its prediction."""
    return max(_AIR_SHARE * radius(array.positions) + array.plan_sigma, config.matching.tolerance)
