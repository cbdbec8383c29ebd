"""The step after a calibration's search that measures the channels' gains, in the audio of its chosen pass."""

from dataclasses import replace

import numpy as np

from ...stages.core import row_medians
from ...stages.fitting import Fit
from ...stages.levels import Gains, estimate_gains, gain_band
from ..front_end import FrontEnd, event_reach
from ..search import Outcome


def measure_gains(outcome: Outcome, fit: Fit, front_end: FrontEnd) -> Gains | None:
    """Measure the gain of each live channel, given the fit of all events. A table has none."""
    channels, peaks, setup = outcome.measured.channels, outcome.measured.peaks, outcome.setup
    if not (peaks and channels.conditions):
        return None
    audio = front_end.audio(setup)
    # A microphone that moved has a column for each of its places, and both get its audio.
    columns = np.searchsorted(audio.channels.live, channels.live)
    excerpts = (
        audio.excerpts
        if np.array_equal(audio.channels.live, channels.live)
        else replace(audio.excerpts, audio=audio.excerpts.audio[columns])
    )
    # The audio still has its channels in the order in which they were recorded.
    fit = fit.on(peaks.times < min((change.time for change in setup.reorderings), default=np.inf))
    if not fit.inliers.any():
        return None
    low, high = row_medians(channels.conditions.band.T)
    heard = (low, high) if low < high else front_end.tuned_config(setup).signal.band
    return estimate_gains(excerpts, fit, gain_band(heard), front_end.config.speed, event_reach(peaks))
