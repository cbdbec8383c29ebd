"""Coarse alignment of recorders that share no clock, from the rise and fall of their band levels.

It is good to some milliseconds. What remains is estimated with the geometry, as each device's delay and drift.
Here a "flux" is a track's `level_changes`, and lags are counted in its steps.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..core import running_maxima
from ..signal_processing import LEVEL_STEP_SECONDS, SIGNIFICANT_SIGMAS, Track, lag_scores, level_changes
from .options import ClocksOptions

# A track's start is found from a piece of the reference track of this length.
_START_PIECE_SECONDS = 120.0
# Its drift is found from the lags of pieces of this length.
_DRIFT_PIECE_SECONDS = 15.0
# The largest change of lag within a track that is searched for.
_LONGEST_GAP_SECONDS = 10.0
# Peaks this far apart are different lags, and not one lag blurred by travel times.
_DISTINCT_STEPS = 12
# Drift that adds up to less than this is lost among the changing travel times.
_VISIBLE_DRIFT_SECONDS = 0.015


@dataclass(frozen=True)
class Alignment:
    """Tracks on a common clock.

    tracks: all of them, with `start` and `stretch` on the clock of the first that is not silent.
    unaligned: the names of those in which no sound was found in common with the others.
    ambiguous: the names of those that fit as well at another start, since the sound repeats throughout.
    """

    tracks: list[Track]
    unaligned: list[str]
    ambiguous: Sequence[str] = ()


class _Lag(NamedTuple):
    """The lag between two tracks.

    steps: how much later the sound lies in the second.
    strength: its correlation, in standard deviations.
    ambiguous: whether a whole period more or less fits as well.
    """

    steps: float
    strength: float
    ambiguous: bool = False

    @property
    def significant(self) -> bool:
        return self.strength > SIGNIFICANT_SIGMAS


def align_tracks(tracks: Sequence[Track], options: ClocksOptions, *, presumed_within: float = 0.0) -> Alignment:
    """Estimate each track's start time and clock rate, by cross-correlating its band levels with one track's.

    presumed_within: a lag below so many seconds is believed if at all plausible, since a repeating sound fits many.
    """
    fluxes = [level_changes(track) for track in tracks]
    sounding = [k for k, flux in enumerate(fluxes) if flux.any()]
    if len(sounding) < 2:
        return Alignment(list(tracks), [])
    reach = round(options.max_offset_seconds / LEVEL_STEP_SECONDS)
    presumed = round(presumed_within / LEVEL_STEP_SECONDS)
    # Any one track may be the odd one out, so the reference is the candidate that most others agree with.
    lags_to = {}
    for candidate in sounding[:3]:
        flux = fluxes[candidate]
        piece = _most_active_piece(flux, round(_START_PIECE_SECONDS / LEVEL_STEP_SECONDS))
        others = [k for k in sounding if k != candidate]
        lags_to[candidate] = {k: _find_lag(flux, fluxes[k], piece, 0, reach, presumed) for k in others}
        if all(lag.significant for lag in lags_to[candidate].values()):
            break
    reference = max(lags_to, key=lambda k: sum(lag.significant for lag in lags_to[k].values()))
    lags = lags_to[reference]

    aligned = list(tracks)
    for k, lag in lags.items():
        if lag.significant:
            intercept, slope = _fit_drift(fluxes[reference], fluxes[k], lag.steps, options.max_ppm)
            aligned[k] = replace(
                tracks[k], start=-intercept * LEVEL_STEP_SECONDS / (1 + slope), stretch=1 / (1 + slope)
            )
    first = aligned[sounding[0]]
    for k in sounding:
        start = (aligned[k].start - first.start) / first.stretch
        aligned[k] = replace(aligned[k], start=start, stretch=aligned[k].stretch / first.stretch)
    return Alignment(
        tracks=aligned,
        unaligned=[tracks[k].name for k, lag in lags.items() if not lag.significant],
        ambiguous=[tracks[k].name for k, lag in lags.items() if lag.ambiguous],
    )


def lag_change(reference: Track, track: Track, time: float, options: ClocksOptions) -> float | None:
    """Measure the step in a track's lag behind the reference at `time`, in seconds on the common clock.

    Returns the seconds by which sound comes later in `track` afterwards, or None if either lag is uncertain.
    """
    reference_flux, flux = level_changes(reference), level_changes(track)
    steps = reference_flux.shape[1]
    cut = round((time - reference.start) / LEVEL_STEP_SECONDS)
    if not 0 < cut < steps:
        return None
    guess = round((reference.start - track.start) / LEVEL_STEP_SECONDS)
    reach = round(min(options.max_offset_seconds, _LONGEST_GAP_SECONDS) / LEVEL_STEP_SECONDS)
    before = _find_lag(reference_flux, flux, slice(0, cut), guess, reach)
    after = _find_lag(reference_flux, flux, slice(cut, steps), guess, reach)
    return (after.steps - before.steps) * LEVEL_STEP_SECONDS if before.significant and after.significant else None


def _most_active_piece(flux: np.ndarray, length: int) -> slice:
    """Find the `length` successive steps in which the level changes most."""
    if flux.shape[1] <= length:
        return slice(0, flux.shape[1])
    activity = np.cumsum(flux.sum(0, dtype=float) ** 2)
    start = int((activity[length:] - activity[:-length]).argmax())
    return slice(start, start + length)


def _fit_drift(reference: np.ndarray, other: np.ndarray, lag: float, max_ppm: float) -> tuple[float, float]:
    """Fit a Theil-Sen line to the lags of short pieces of two fluxes, near the overall `lag`.

    Returns the lag at step 0, and its slope. Unlike SciPy's `theilslopes`, it uses only pairs of distant pieces.
    """
    steps = reference.shape[1]
    if steps * LEVEL_STEP_SECONDS * max_ppm * 1e-6 < _VISIBLE_DRIFT_SECONDS:
        return lag, 0.0
    length = round(_DRIFT_PIECE_SECONDS / LEVEL_STEP_SECONDS)
    reach = int(steps * max_ppm * 1e-6) + 60
    points = []
    for start in np.unique(np.linspace(0, max(steps - length, 0), min(steps // length + 1, 80)).astype(int)):
        piece_lag = _find_lag(reference, other, slice(start, min(start + length, steps)), round(lag), reach)
        if piece_lag.strength > 0.7 * SIGNIFICANT_SIGMAS:
            points.append((start + length / 2, piece_lag.steps))
    if len(points) < 4:
        return lag, 0.0
    times, lags = np.array(points).T
    slopes = [
        (lags[j] - lags[i]) / (times[j] - times[i])
        for i, j in itertools.combinations(range(len(times)), 2)
        if times[j] - times[i] > np.ptp(times) / 3
    ]
    slope = float(np.clip(np.median(slopes), -max_ppm * 1e-6, max_ppm * 1e-6))
    return float(np.median(lags - slope * times)), slope


def _find_lag(
    reference: np.ndarray, other: np.ndarray, piece: slice, guess: int, reach: int, presumed: int = 0
) -> _Lag:
    """Find how many steps later a piece of the flux `reference` lies in `other`, within `reach` steps of `guess`.

    presumed: a lag within so many steps of `guess` wins if it scores half as well as the best.
    """
    scores = lag_scores(reference, other, piece, guess, reach)
    lags = guess + np.arange(len(scores)) - reach
    top = float(scores.max())
    plausible = (scores > 0.5 * top) & (np.abs(lags - guess) < presumed)
    if plausible.any():
        return _Lag(float(lags[np.argmax(scores * plausible)]), float((scores * plausible).max()))
    peaks = np.flatnonzero((scores > 0.25 * top) & (scores >= running_maxima(scores, _DISTINCT_STEPS)))
    if top < 0.8 * SIGNIFICANT_SIGMAS or np.count_nonzero(scores[peaks] > 0.7 * top) < 4:
        return _Lag(float(lags[scores.argmax()]), top)
    return _choose_among_periods(reference, other, lags[peaks], scores[peaks])


def _choose_among_periods(reference: np.ndarray, other: np.ndarray, lags: np.ndarray, scores: np.ndarray) -> _Lag:
    """Choose, of the lags at which a repeating sound correlates, the one at which most onsets pair off.

    Such a sound fits at every period. Only where it starts, stops or stumbles does one lag fit better.
    """
    first, second = _onsets(reference), _onsets(other)
    counts = [
        _count_pairs(first, second - lag, max(-lag, 0), min(reference.shape[1], other.shape[1] - lag)) for lag in lags
    ]
    paired, unpaired = np.transpose(counts)
    merits = paired - 2 * unpaired
    best = int(np.argmax(merits + 0.01 * scores))
    as_good = (unpaired <= unpaired[best]) & (scores > 0.7 * scores[best])
    strength = float(scores.max())
    # So many peaks inflate the estimate of chance correlation. Onsets that pair off are evidence regardless.
    if merits[best] > 0.5 * min(len(first), len(second)) > 4:
        strength = max(strength, 2 * SIGNIFICANT_SIGMAS)
    return _Lag(float(lags[best]), strength, ambiguous=bool(as_good.sum() > 1))


def _onsets(flux: np.ndarray) -> np.ndarray:
    """Return the steps at which the level rises most."""
    rises = np.convolve(flux.mean(0), np.ones(7), "same")
    highest_nearby = rises >= running_maxima(rises, 2 * _DISTINCT_STEPS)
    return np.flatnonzero(highest_nearby & (rises > 0.45 * np.quantile(rises, 0.99)))


def _count_pairs(first: np.ndarray, second: np.ndarray, start: int, end: int) -> tuple[int, int]:
    """Count the pairs of coinciding onsets in two lists between these steps, and the onsets that have no partner."""
    coincide = np.abs(first[:, None] - second) < _DISTINCT_STEPS
    low, high = start + 2 * _DISTINCT_STEPS, end - 2 * _DISTINCT_STEPS
    first_paired = coincide.any(1)[(first > low) & (first < high)]
    second_paired = coincide.any(0)[(second > low) & (second < high)]
    return int(first_paired.sum()), int((~first_paired).sum() + (~second_paired).sum())
