"""Going through a recording of any length, and measuring each call once."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..core import ranges
from ..signal_processing import Excerpts, SignalOptions
from .call import Call, MeasuredCall
from .correlation import correlate
from .detection import find_calls
from .options import CallsOptions
from .spectrogram import Spectrogram
from .steering import SearchSpace, match_call

# The recording is read in stretches of this length, besides their margins. Each gives its own background.
_STRETCH_SECONDS = 30.0
# A call's echoes from the ground and the trees are still that call for this long.
_TAIL_SECONDS = 0.15

# Reads stretches of so many seconds, each with a margin of so many on either side.
StretchReader = Callable[[float, float], Iterator[Excerpts]]


def measure_calls(
    read: StretchReader,
    space: SearchSpace,
    given: Sequence[Call] | None,
    signal: SignalOptions,
    options: CallsOptions,
    speed_of_sound: float,
) -> list[MeasuredCall]:
    """Measure the arrivals of each call, and return them in order of time.

    given: the calls to measure. If it is None, they are found in the audio.
    """
    reaches = ranges(space.microphones, space.microphones) + 2 * space.tolerance
    crossing = reaches.max() / speed_of_sound
    margin = options.longest_seconds + 2 * crossing + _TAIL_SECONDS
    waiting = sorted(given or (), key=lambda call: -call.start)
    measured: list[MeasuredCall] = []
    recent: list[MeasuredCall] = []
    for excerpts in read(_STRETCH_SECONDS, margin):
        start = float(excerpts.starts[0])
        end = start + excerpts.audio.shape[1] / excerpts.rate
        spectrogram = Spectrogram.of(excerpts.audio, excerpts.rate, start)

        def measure(call: Call, excerpts: Excerpts = excerpts, spectrogram: Spectrogram = spectrogram) -> MeasuredCall:
            return match_call(
                call, correlate(excerpts, spectrogram, call, reaches[call.channel], speed_of_sound), space
            )

        while waiting and waiting[-1].start < end - margin:
            call = waiting.pop()
            part = _loudest_part(call, spectrogram, start + margin, excerpts.rate / 2, options.longest_seconds)
            found = measure(part) if part else MeasuredCall.unheard(call, len(reaches))
            measured.append(replace(found, call=replace(call, channel=found.call.channel)))
        if given is None:
            measured += [each for each in recent if each.call.end < start]
            recent = [each for each in recent if each.call.end >= start]
            # Calls in the later margin are judged too, or a faint copy of one would be taken for a call of its own.
            for call in find_calls(spectrogram, signal.band, options):
                in_stretch = start + margin - crossing <= call.start < end - margin + crossing
                if in_stretch and not any(_explains(other, call, reaches, speed_of_sound) for other in recent):
                    _add(measure(call), recent, space.tolerance, speed_of_sound)
    measured += [*recent, *(MeasuredCall.unheard(call, len(reaches)) for call in waiting)]
    return sorted(measured, key=lambda each: each.call.start)


def _loudest_part(call: Call, spectrogram: Spectrogram, earliest: float, top: float, longest: float) -> Call | None:
    """Cut a given call to the recorded band and to the longest length, and find the channel in which it is loudest."""
    part = replace(
        call, start=max(call.start, earliest), end=min(call.end, call.start + longest), high=min(call.high, top)
    )
    if part.start >= part.end or part.low >= part.high:
        return None
    return replace(part, channel=int(spectrogram.within(part).sum((1, 2)).argmax()))


def _explains(known: MeasuredCall, call: Call, reaches: np.ndarray, speed_of_sound: float) -> bool:
    """Tell whether most of what a channel heard is a call that was measured already, by its band and its time."""
    if not known.call.shares_band_with(call):
        return False
    earliest = latest = known.arrivals[call.channel] / speed_of_sound
    if math.isnan(earliest):
        latest = reaches[known.call.channel, call.channel] / speed_of_sound
        earliest = -latest
    overlap = min(call.end, known.call.end + latest + _TAIL_SECONDS) - max(call.start, known.call.start + earliest)
    return bool(overlap > (call.end - call.start) / 2)


def _add(new: MeasuredCall, calls: list[MeasuredCall], tolerance: float, speed_of_sound: float) -> None:
    """Add a call to the list. One from the place and time of another, such as a harmonic, widens that one's box."""
    for k, known in enumerate(calls):
        differences = new.arrivals - known.arrivals
        differences = differences[np.isfinite(differences)]
        if len(differences) >= 4 and np.quantile(np.abs(differences - np.median(differences)), 0.75) < tolerance / 2:
            start, end = np.array([new.call.start, new.call.end]) + np.median(differences) / speed_of_sound
            old = known.call
            if start < old.end and old.start < end:
                band = min(old.low, new.call.low), max(old.high, new.call.high)
                calls[k] = replace(known, call=Call(min(start, old.start), max(end, old.end), *band, old.channel))
                return
    calls.append(new)
