"""Choosing the frame length and the lag window from a few frames, so that both follow the array's size."""

import numpy as np

from ..core import evenly
from ..range_differences import RangeDifferencesOptions, find_peaks
from ..signal_processing import SHORTEST_FRAME_SECONDS, Excerpts, SignalOptions, static_segments, whitened_frames
from .matches import match_moving
from .options import MatchingOptions

_FRAMES, _CHANNELS = 64, 16
# The share of all pairs that single frames must match, for stacking to have little to add.
_WELL_MATCHED = 0.8
_LADDER = [SHORTEST_FRAME_SECONDS * 2**k for k in range(4)]
LONGEST_FRAME_SECONDS = _LADDER[-1]


def fit_to_array(
    excerpts: Excerpts,
    signal: SignalOptions | None = None,
    differences: RangeDifferencesOptions | None = None,
    matching: MatchingOptions | None = None,
    *,
    speed_of_sound: float = 343.0,
) -> tuple[SignalOptions, RangeDifferencesOptions]:
    """The options, with `frame_seconds`, `max_metres` and `stack` filled in where they were left open.

    Short frames follow a moving source best, so longer ones are taken only if they match clearly more, or
    if they show range differences that the shorter ones cannot reach.
    """
    signal, differences = signal or SignalOptions(), differences or RangeDifferencesOptions()
    if (
        (signal.frame_seconds and differences.max_metres and differences.stack is not None)
        or excerpts.played is not None
        or len(static_segments(excerpts, signal))
    ):
        return signal, differences
    # An array's widest pairs may be anywhere among its channels; the margins below allow for those left out.
    some = excerpts.channels(evenly(len(excerpts.audio), _CHANNELS))
    ladder = _LADDER
    if signal.frame_seconds or differences.max_metres:
        wide_enough = [s for s in ladder if s * speed_of_sound > 2.5 * (differences.max_metres or 0)]
        ladder = [signal.frame_seconds or min(wide_enough, default=ladder[-1])]
    best, chosen, spread, reach = -1.0, ladder[0], None, 0.0
    for seconds in ladder:
        frames = whitened_frames(some, signal.model_copy(update={"frame_seconds": seconds, "max_frames": _FRAMES}))
        peaks = find_peaks(frames, differences.model_copy(update={"stack": False}), speed_of_sound=speed_of_sound)
        values = match_moving(peaks, matching or MatchingOptions()).arrivals.values
        present = np.isfinite(values)
        spreads = [np.nanmax(row) - np.nanmin(row) for row in values[present.any(1)]]
        widest = float(np.quantile(spreads, 0.9)) if len(spreads) >= 8 else None
        # Pairs, not arrivals: it is the wide pairs that a short frame loses.
        matched = float((present.sum(1) ** 2).sum() / max(present.size * present.shape[1], 1))
        # Without the extreme arrival, which a deaf channel or an echo may own.
        cores = [np.sort(np.abs(row - np.nanmedian(row))[np.isfinite(row)])[-2] for row in values[present.any(1)]]
        outgrown = widest is not None and min(np.quantile(spreads, 0.7), 3 * np.quantile(cores, 0.7)) > 0.75 * reach
        if matched > (0.6 if outgrown else 1.2) * best + 0.01:
            best, chosen, spread, reach = matched, seconds, widest, peaks.window
        roomy = widest is not None and widest < 0.7 * peaks.window
        if roomy and (matched > 0.5 or seconds > chosen):
            break
    stack = best < _WELL_MATCHED if differences.stack is None else differences.stack
    window = differences.max_metres or (None if spread is None else 1.8 * spread + 0.5)
    return signal.model_copy(update={"frame_seconds": chosen}), differences.model_copy(
        update={"max_metres": window, "stack": stack}
    )
