"""Choosing the frame length and the lag window from a few frames, so that both follow the array's size."""

from dataclasses import dataclass

import numpy as np

from ..core import evenly
from ..range_differences import Peaks, RangeDifferencesOptions, find_peaks
from ..signal_processing import SHORTEST_FRAME_SECONDS, Excerpts, SignalOptions, static_segments, whitened_frames
from .matches import match_moving_source
from .options import MatchingOptions

# Each frame length is tried on this many frames.
_TRIAL_FRAMES = 64
# And on at most this many channels.
_TRIAL_CHANNELS = 16
# If single frames match this share of all pairs, stacking has little to add.
_WELL_MATCHED_SHARE = 0.8
# The frame lengths that are tried, in this order.
_FRAME_SECONDS = [SHORTEST_FRAME_SECONDS * 2**k for k in range(4)]
LONGEST_FRAME_SECONDS = _FRAME_SECONDS[-1]


@dataclass(frozen=True)
class _Trial:
    """What matching achieved at one frame length.

    frame_seconds: that length.
    window: the largest range difference that was searched, in metres.
    matched: the share of pairs that were matched. Pairs are counted since it is the wide ones that short frames lose.
    widest: nearly the largest spread of one frame's arrivals, in metres; None if too few frames matched.
    usual_spread: a robust value of that spread, in metres; 0 if too few frames matched.
    """

    frame_seconds: float
    window: float
    matched: float
    widest: float | None = None
    usual_spread: float = 0.0

    def beats(self, shorter: "_Trial") -> bool:
        """Tell whether this matches clearly more, or nearly as much while the array outgrows the shorter frames."""
        outgrown = self.usual_spread > 0.75 * shorter.window
        return self.matched > (0.6 if outgrown else 1.2) * shorter.matched + 0.01


def fit_to_array(
    excerpts: Excerpts,
    signal: SignalOptions | None = None,
    differences: RangeDifferencesOptions | None = None,
    matching: MatchingOptions | None = None,
    *,
    speed_of_sound: float = 343.0,
) -> tuple[SignalOptions, RangeDifferencesOptions]:
    """Fill in the options `frame_seconds`, `max_metres` and `stack`, where they were left open, by trial.

    Short frames follow a moving source best, so longer ones are taken only if they match clearly more, or
    if they show range differences that the shorter ones cannot reach. With a played sound or static segments, the
    options are returned as they are.
    """
    signal = signal or SignalOptions()
    differences = differences or RangeDifferencesOptions()
    all_given = signal.frame_seconds and differences.max_metres and differences.stack is not None
    if all_given or excerpts.played is not None or len(static_segments(excerpts, signal)):
        return signal, differences
    sample = excerpts.channels(evenly(len(excerpts.audio), _TRIAL_CHANNELS))
    best = None
    for seconds in _lengths_to_try(signal, differences, speed_of_sound):
        trial_options = signal.model_copy(update={"frame_seconds": seconds, "max_frames": _TRIAL_FRAMES})
        frames = whitened_frames(sample, trial_options)
        peaks = find_peaks(frames, differences.model_copy(update={"stack": False}), speed_of_sound=speed_of_sound)
        trial = _try_matching(peaks, matching or MatchingOptions())
        if best is None or trial.beats(best):
            best = trial
        array_fits = trial.widest is not None and trial.widest < 0.7 * trial.window
        if array_fits and (trial.matched > 0.5 or trial is not best):
            break
    assert best is not None
    stack = best.matched < _WELL_MATCHED_SHARE if differences.stack is None else differences.stack
    max_metres = differences.max_metres
    if max_metres is None and best.widest is not None:
        # The margin allows for wider pairs among the channels that were left out.
        max_metres = 1.8 * best.widest + 0.5
    return (
        signal.model_copy(update={"frame_seconds": best.frame_seconds}),
        differences.model_copy(update={"max_metres": max_metres, "stack": stack}),
    )


def _lengths_to_try(signal: SignalOptions, differences: RangeDifferencesOptions, speed_of_sound: float) -> list[float]:
    """List the frame lengths in seconds: the given one, or the shortest that suits a given lag window, or all."""
    if signal.frame_seconds:
        return [signal.frame_seconds]
    if differences.max_metres:
        long_enough = [seconds for seconds in _FRAME_SECONDS if seconds * speed_of_sound > 2.5 * differences.max_metres]
        return [min(long_enough, default=LONGEST_FRAME_SECONDS)]
    return _FRAME_SECONDS


def _try_matching(peaks: Peaks, options: MatchingOptions) -> _Trial:
    """Match the peaks of one frame length, and summarise the outcome."""
    values = match_moving_source(peaks, options).arrivals.values
    present = np.isfinite(values)
    matched = float((present.sum(1) ** 2).sum() / max(present.size * present.shape[1], 1))
    rows = values[present.any(1)]
    if len(rows) < 8:
        return _Trial(peaks.taper, peaks.window, matched)
    spreads = np.nanmax(rows, axis=1) - np.nanmin(rows, axis=1)
    # Each frame's second largest deviation: the largest may belong to a deaf channel or an echo.
    deviations = [np.sort(np.abs(row - np.nanmedian(row))[np.isfinite(row)])[-2] for row in rows]
    usual_spread = float(min(np.quantile(spreads, 0.7), 3 * np.quantile(deviations, 0.7)))
    return _Trial(peaks.taper, peaks.window, matched, float(np.quantile(spreads, 0.9)), usual_spread)
