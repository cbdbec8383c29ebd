"""Onset detection: finding separate sounds, such as claps and chirps, and telling them from continuous sound."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .excerpts import STEP_SECONDS, Excerpts
from .options import SignalOptions

# At an onset, the highest level just after exceeds the highest just before by this much.
_RISE_DB = 10.0
# The steps of `Excerpts.levels` that count as just before and just after.
_RISE_STEPS = 12
# A sound lasts while it is within this of its peak. What follows is its reverberation.
_BODY_DB = 6.0
# No sound is followed for longer than this.
_LONGEST_SOUND_SECONDS = 0.6
# With fewer onsets, the recording counts as continuous.
_FEWEST_SOUNDS = 8


@dataclass(frozen=True)
class Sounds:
    """The sounds that begin with an onset.

    centres: (sounds,) the middle of each, in samples of the excerpts.
    length: their median length in samples, or 0 if they are too few.
    separate: whether the recording consists of them, rather than of continuous sound.
    doubtful: whether they are short and hold most of the power, so are worth trying as separate sounds in any case.
    """

    centres: np.ndarray
    length: int
    separate: bool
    doubtful: bool = False


def find_sounds(excerpts: Excerpts, options: SignalOptions) -> Sounds:
    """Find one sound for each sharp rise in level. A reverberant tail never rises, so it is not taken for one."""
    step = round(STEP_SECONDS * excerpts.rate)
    levels = excerpts.levels
    rise = _windows(levels, 0, _RISE_STEPS).max(1) - _windows(levels, _RISE_STEPS, 0)[:, :-2].max(1)
    onsets = _pick_onsets_with_librosa(rise) if options.onset_detector == "librosa" else _pick_onsets(rise)
    longest = round(_LONGEST_SOUND_SECONDS / STEP_SECONDS)
    spans = []
    for onset, next_onset in zip(onsets, [*onsets[1:], len(levels)]):
        part = levels[onset : min(next_onset, onset + longest)]
        body = np.flatnonzero(part > part.max() - _BODY_DB)
        # A sweep is faint at first in the differenced signal, so its start is taken at a lower level.
        first = int(np.argmax(part > part.max() - 3 * _BODY_DB))
        spans.append((onset + first, onset + body[-1] + 1, next_onset))
    if len(spans) < _FEWEST_SOUNDS:
        return Sounds(np.array([(start + end) * step // 2 for start, end, _ in spans], int), 0, separate=False)

    starts, ends, next_onsets = np.array(spans).T
    length = np.median(ends - starts)
    covered = np.zeros(len(levels), bool)
    for start in starts:
        covered[start : start + int(2 * length) + 2 * _RISE_STEPS] = True
    powers = 10 ** (levels / 10)
    excess = np.maximum(powers - np.median(powers), 0)
    hold_the_power = excess[covered].sum() > 0.75 * excess.sum()
    leave_gaps = np.median((ends - starts) / (next_onsets - starts)) < 0.45
    alike_in_length = np.median(np.abs(ends - starts - length)) < max(0.25 * length, 3)
    return Sounds(
        centres=(starts * step + length * step / 2).astype(int),
        length=int(length * step),
        separate=bool(hold_the_power and leave_gaps and alike_in_length),
        doubtful=bool(hold_the_power and length * STEP_SECONDS < 0.1),
    )


def _windows(levels: np.ndarray, before: int, after: int) -> np.ndarray:
    """Return one row for each level, with so many of the levels before and after it."""
    return sliding_window_view(np.pad(levels, (before, after), "edge"), before + after + 1)


def _pick_onsets(rise: np.ndarray) -> np.ndarray:
    """Return the first step of each stretch of high rise. Stretches that nearly touch count as one."""
    high = np.flatnonzero(rise > _RISE_DB)
    return high[np.diff(high, prepend=-(2**30)) > 2 * _RISE_STEPS]


def _pick_onsets_with_librosa(rise: np.ndarray) -> np.ndarray:
    from librosa.util import peak_pick  # seconds to import, and far more on a new install

    # The rise is flat-topped: a slight downward slope makes each top's first step its peak.
    envelope = np.minimum(rise, 1.5 * _RISE_DB) * (rise > _RISE_DB) - 1e-6 * np.arange(len(rise))
    reach = 2 * _RISE_STEPS
    onsets = peak_pick(envelope, pre_max=reach, post_max=reach, pre_avg=reach, post_avg=1, delta=1.0, wait=reach)
    return np.asarray(onsets, int)
