"""Measuring the echoes: what follows the direct sound at each microphone."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..core import parabolic_shift
from ..fitting import Fit
from ..range_differences import Peaks
from ..signal_processing import Frames
from .artefacts import without_artefacts
from .place_likelihood import lag_ratios
from .profiles import SKIRT_METRES, Profiles, measure_profiles, sample_events

# Echoes are looked for up to this many metres after the direct sound.
_LONGEST_LAG = 7.5
# A microphone is looked for up to this many metres from its place, so the profiles begin as much before its arrivals.
FARTHEST_PLACE = 1.2
# A peak needs the first of these heights, in standard deviations, and counts for no more than the second.
_PEAK_HEIGHTS = (2.6, 8.0)
_MOST_PEAKS = 5000


@dataclass(frozen=True)
class Echoes(Profiles):
    """The profiles of a sample of a fit's events, and their peaks after the direct sound.

    rows: (events,) the events' rows in the fit.
    event, microphone, lag, weight: (peaks,) the strongest peaks of the levels.
    recorded: (events, microphones) false where there is no sound at all, as in a place that a microphone has left.
    """

    rows: np.ndarray
    event: np.ndarray
    microphone: np.ndarray
    lag: np.ndarray
    weight: np.ndarray
    recorded: np.ndarray

    @cached_property
    def ratios(self) -> np.ndarray:
        """The `ratios` (2, events, microphones, lags) of each microphone's `PlaceLikelihood`."""
        return lag_ratios(self.levels, self.step)

    @property
    def later_places(self) -> np.ndarray:
        """A mask (microphones,) of the columns that take over from the one before, whose microphone has moved."""
        return np.append(False, ~(self.recorded[:, 1:] & self.recorded[:, :-1]).any(0))


def find_echoes(fit: Fit, frames: Frames | None, peaks: Peaks, speed_of_sound: float) -> Echoes:
    """Measure the echoes in a sample of the fit's events: from the frames, or else from a played sound's peaks."""
    rows = sample_events(fit)
    raw = measure_profiles(fit, rows, frames, peaks, speed_of_sound, before=FARTHEST_PLACE, after=_LONGEST_LAG)
    profiles = without_artefacts(raw, fit.inliers[rows] if frames else None)
    levels, step = after_direct_sound(raw), profiles.step
    left, top, right = levels[..., :-2], levels[..., 1:-1], levels[..., 2:]
    at = np.nonzero((top > _PEAK_HEIGHTS[0]) & (top > left) & (top >= right))
    at = tuple(index[np.argsort(-top[at])[:_MOST_PEAKS]] for index in at)
    lags = step * (at[2] + 1 + parabolic_shift(left[at], top[at], right[at]))
    weights = np.minimum(top[at], _PEAK_HEIGHTS[1]).astype(float) - 2
    recorded = (frames.spectra if frames else peaks.strengths)[rows].any(2)
    return Echoes(profiles.origins, profiles.levels, step, profiles.zero, rows, at[0], at[1], lags, weights, recorded)


def after_direct_sound(profiles: Profiles) -> np.ndarray:
    """Return the levels (events, microphones, lags) from the arrival on, without the direct sound's own pulse."""
    levels = profiles.levels[..., profiles.zero :]
    return levels * (np.arange(levels.shape[2]) >= round(SKIRT_METRES / profiles.step))
