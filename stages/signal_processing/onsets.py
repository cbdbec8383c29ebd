"""Telling separate sounds, such as claps and chirps, from continuous ones, and finding where each lies."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .excerpts import STEP_SECONDS, Excerpts
from .options import SignalOptions

_RISE_DB = 10.0
_RISE_STEPS = 12
# A sound lasts while it is within this of its peak; what follows is its reverberation.
_BODY_DB = 6.0
_LONGEST_SECONDS = 0.6
_FEWEST_SOUNDS = 8


@dataclass(frozen=True)
class Sounds:
    """centres (sounds,) and their typical length, in samples of the excerpts; and whether they are all there is.

    doubtful: they are short and hold enough of the power to be worth a try all the same.
    """

    centres: np.ndarray
    length: int
    separate: bool
    doubtful: bool = False


def _running(levels: np.ndarray, before: int, after: int) -> np.ndarray:
    return sliding_window_view(np.pad(levels, (before, after), "edge"), before + after + 1)


def find_sounds(excerpts: Excerpts, options: SignalOptions) -> Sounds:
    """One entry for each sharp rise in level. A tail never rises, so it is not a sound."""
    step, levels = round(STEP_SECONDS * excerpts.rate), excerpts.levels
    rise = _running(levels, 0, _RISE_STEPS).max(1) - _running(levels, _RISE_STEPS, 0)[:, :-2].max(1)
    starts = _rises_by_librosa(rise) if options.onset_detector == "librosa" else _rises(rise)
    longest = round(_LONGEST_SECONDS / STEP_SECONDS)
    spans = []
    for start, following in zip(starts, [*starts[1:], len(levels)]):
        part = levels[start : min(following, start + longest)]
        body = np.flatnonzero(part > part.max() - _BODY_DB)
        # A sweep is faint at first in the differenced signal, so its start is taken lower down.
        first = int(np.argmax(part > part.max() - 3 * _BODY_DB))
        spans.append((start + first, start + body[-1] + 1, following))
    if len(spans) < _FEWEST_SOUNDS:
        return Sounds(np.array([(a + b) * step // 2 for a, b, _ in spans], int), 0, False)
    first, last, following = np.array(spans).T
    length = np.median(last - first)
    # Separate sounds are alike in length, leave room between them, and hold the recording's power.
    powers, covered = 10 ** (levels / 10), np.zeros(len(levels), bool)
    for a in first:
        covered[a : a + int(2 * length) + 2 * _RISE_STEPS] = True
    excess = np.maximum(powers - np.median(powers), 0)
    separate = (
        np.median((last - first) / (following - first)) < 0.45
        and np.median(np.abs(last - first - length)) < max(0.25 * length, 3)
        and excess[covered].sum() > 0.75 * excess.sum()
    )
    return Sounds(
        (first * step + length * step / 2).astype(int),
        int(length * step),
        bool(separate),
        bool(excess[covered].sum() > 0.75 * excess.sum() and length * STEP_SECONDS < 0.1),
    )


def _rises(rise: np.ndarray) -> np.ndarray:
    """The first step of each run of high rise, with runs that nearly touch taken as one."""
    high = np.flatnonzero(rise > _RISE_DB)
    return high[np.diff(high, prepend=-(2**30)) > 2 * _RISE_STEPS]


def _rises_by_librosa(rise: np.ndarray) -> np.ndarray:
    from librosa.util import peak_pick  # seconds to import, and far more on a new install

    # The rise is flat-topped: a slight downward slope makes each top's first step its peak.
    envelope = np.minimum(rise, 1.5 * _RISE_DB) * (rise > _RISE_DB) - 1e-6 * np.arange(len(rise))
    reach = 2 * _RISE_STEPS
    picking = {"pre_max": reach, "post_max": reach, "pre_avg": reach, "post_avg": 1, "delta": 1.0, "wait": reach}
    return np.asarray(peak_pick(envelope, **picking), int)
