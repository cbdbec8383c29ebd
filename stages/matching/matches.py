"""From peaks to one vector of arrivals for each event, looking past fixed sources such as a fan or crosstalk."""

from dataclasses import dataclass, replace

import numpy as np

from ..core import Arrivals, differences_without_offset, evenly, row_medians
from ..range_differences import Peaks
from .continuity import keep_continuous
from .distances import direct_distances
from .first_arrivals import keep_first_arrivals
from .options import MatchingOptions
from .single_frames import match_frames, tolerance_for

# A fixed source is one vector of arrivals that wins at least this share of the matched frames.
_FIXED_SHARE_OF_FRAMES = 0.08
# It does so in at least this share of ten equal parts of them, which tells it from a walker who pauses.
_FIXED_SHARE_OF_PARTS = 0.55
# No more fixed sources than this are removed.
_MOST_FIXED_SOURCES = 5


@dataclass(frozen=True)
class Matches:
    """The result of stage 3.

    arrivals: one row for each frame, all NaN where nothing matched.
    peaks: the peaks, without those of fixed sources.
    fixed_share: the share of the matched frames that a fixed source had won, weighted by their quality.
    """

    arrivals: Arrivals
    peaks: Peaks
    fixed_share: float


def match_peaks(peaks: Peaks, options: MatchingOptions | None = None) -> Matches:
    """Match the peaks of every frame, look past fixed sources, and require a continuous sound to move continuously."""
    options = options or MatchingOptions()
    if peaks.runs is not None:
        arrivals, peaks = direct_distances(peaks)
        return Matches(arrivals, peaks, fixed_share=0.0)
    if peaks.pooled:
        matches = Matches(match_frames(peaks, options), peaks, fixed_share=0.0)
    else:
        matches = match_moving_source(peaks, options)
    if peaks.separate:
        return matches
    tolerance = tolerance_for(peaks, options)
    continuous = keep_continuous(matches.arrivals, peaks, tolerance, options.max_speed)
    return replace(matches, arrivals=continuous if peaks.pooled else keep_first_arrivals(continuous, tolerance))


def match_moving_source(peaks: Peaks, options: MatchingOptions) -> Matches:
    """Match each frame on its own, and then match those that a fixed source won again, without its peaks."""
    tolerance = tolerance_for(peaks, options)
    arrivals = match_frames(peaks, options)
    assert arrivals.quality is not None
    first_quality = arrivals.quality.copy()
    won_by_fixed = np.zeros(len(peaks.times), bool)
    for _ in range(_MOST_FIXED_SOURCES):
        source = _find_fixed_source(arrivals.values, tolerance)
        if source is None:
            break
        vector, frames = source
        peaks = _remove_source(peaks, vector, tolerance)
        again = match_frames(peaks.only(frames), options)
        arrivals.values[frames] = again.values
        arrivals.quality[frames] = again.quality
        won_by_fixed |= frames
    return Matches(arrivals, peaks, float(first_quality[won_by_fixed].sum() / max(first_quality.sum(), 1e-9)))


def _find_fixed_source(values: np.ndarray, tolerance: float) -> tuple[np.ndarray, np.ndarray] | None:
    """Look for a fixed source in arrivals (frames, microphones).

    Returns its arrivals (microphones,) and a mask of the frames that it won, or None if there is none.
    """
    matched = np.flatnonzero(np.isfinite(values).any(1))
    if len(matched) < 10:
        return None
    candidates = values[matched[evenly(len(matched), 40)]]
    sample = values[matched[evenly(len(matched), 200)]]
    # The limit follows the spread of a vector too, or a small array would seem to hear everything from one place.
    limit = min(tolerance / 3, max(0.03 * float(np.median(np.nanstd(candidates, axis=1))), tolerance / 10))
    best = candidates[
        (row_medians(np.abs(differences_without_offset(candidates[:, None], sample))) < limit).sum(1).argmax()
    ]
    deviations = differences_without_offset(values, best)
    frames = row_medians(np.abs(deviations)) < limit
    share_of_parts = np.mean([frames[part].any() for part in np.array_split(matched, 10)])
    if frames.sum() < _FIXED_SHARE_OF_FRAMES * len(matched) or share_of_parts < _FIXED_SHARE_OF_PARTS:
        return None
    return best + row_medians(deviations[frames].T), frames


def _remove_source(peaks: Peaks, vector: np.ndarray, tolerance: float) -> Peaks:
    """Remove the peaks that these arrivals (microphones,) explain, and move the rest to the front."""
    first, second = np.triu_indices(len(vector), 1)
    explained = np.abs(peaks.differences - (vector[first] - vector[second]).astype(np.float32)[:, None]) < tolerance
    order = np.argsort(explained, axis=2, kind="stable")
    return replace(
        peaks,
        differences=np.take_along_axis(peaks.differences, order, 2),
        strengths=np.take_along_axis(peaks.strengths * ~explained, order, 2),
    )
