"""Which side of a level walk each microphone is on, from the echoes of the floor and the ceiling.

From a plane at h below the source, a microphone z above the source hears an echo sqrt(d^2 + q) - d after the direct
sound, where q = 4 h (h + z) is one number for the whole walk. A ceiling at c gives q = 4 c (c - z). One microphone
cannot tell which of its two peaks is which, but all of them must agree on h and c.
"""

import numpy as np

from ..core import MAD_TO_SIGMA, ranges, running_maxima, running_medians, typical
from ..fitting import DECISIVE, Fit
from ..visibility import Echoes, Plane, after_direct_sound

_ROOTS = np.arange(0, 7, 0.01)  # of q, in metres
_GAPS = np.arange(0.4, 3.6, 0.02)  # h and c
# How far a microphone may be from the height that direct sound gave it, and the standard deviation of that.
_OFFSETS, _HEIGHT_ERROR = np.arange(-0.45, 0.451, 0.015), 0.15
# In standard deviations: a chance peak, one beyond which more counts for less, and the lead that settles a side.
_CHANCE, _STRONG, _LEAD = 2.0, 8.0, 2.5


def heights_from_echoes(
    level: Fit, sources: np.ndarray, echoes: Echoes, side_nats: np.ndarray
) -> tuple[np.ndarray, list[Plane]] | None:
    """Find the floor, the ceiling and the microphones' signed heights over `sources` (events, 3) at z = 0.

    side_nats: (microphones,) the log odds from other evidence that each one is on the side where `level` has it.
    Return the heights (microphones,) and the planes that are heard, or None if no planes stand out.
    """
    strengths = _strengths(ranges(sources, level.microphones), echoes)
    tables = [_table(*each) for each in zip(strengths, level.microphones[:, 2], side_nats)]
    totals = np.sum([(below[:, None] + above).max(2) for _, below, above in tables], axis=0)
    h, c = np.unravel_index(totals.argmax(), totals.shape)
    heights, audible = [], []
    for z, below, above in tables:
        scores = below[h] + above[c]
        best = scores.argmax()
        heights.append(z[best])
        audible.append((below[h, best] > _CHANCE, above[c, best] > _CHANCE))
    # Other planes altogether, and their mirror image, which is the same room upside down.
    apart = [np.abs(_GAPS[:, None] - _GAPS[a]) + np.abs(_GAPS - _GAPS[b]) > 0.3 for a, b in ((h, c), (c, h))]
    shares = np.mean(audible, axis=0)
    if shares.min() > 0.5 and totals[apart[0] & apart[1]].max() > totals[h, c] - 2 * _LEAD:
        return None
    both = Plane(np.array([0.0, 0, 1]), -float(_GAPS[h])), Plane(np.array([0.0, 0, -1]), -float(_GAPS[c]))
    return (
        (np.array(heights), [plane for plane, share in zip(both, shares) if share > 0.5])
        if shares.max() > 0.7
        else None
    )


def _strengths(distances: np.ndarray, echoes: Echoes) -> np.ndarray:
    """Measure (microphones, roots) by how many standard deviations the echoes at each q stand above chance."""
    strengths, later = [], after_direct_sound(echoes)
    for k, lengths in enumerate(distances.T):
        # A walker bobs, so each peak is widened by a little more than that.
        levels = running_maxima(np.clip(later[:, k], 0, 6) ** 2, max(round(0.012 / echoes.step), 1))
        lags = ((np.sqrt(lengths[:, None] ** 2 + _ROOTS**2) - lengths[:, None]) / echoes.step + 0.5).astype(int)
        sums = np.take_along_axis(levels, np.minimum(lags, levels.shape[1] - 1), 1).mean(0)
        sums -= running_medians(sums[:, None], 25)[:, 0]
        strengths.append(sums / (MAD_TO_SIGMA * typical(sums[_ROOTS > 1]) + 1e-30))
    return running_maxima(_STRONG * np.log1p(np.maximum(np.array(strengths) - _CHANCE, 0) / _STRONG), 1)


def _table(strengths: np.ndarray, height: float, side_nats: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """List one microphone's possible heights (n,), and their scores (gaps, n) under each floor and each ceiling."""
    size = abs(height)
    z = np.concatenate([side * (size + _OFFSETS[size + _OFFSETS >= 0]) for side in (1, -1)])
    strain = 0.25 * ((np.abs(z) - size) / _HEIGHT_ERROR) ** 2
    # Floor and ceiling each bear half of the strain.
    strain += 0.5 * np.where(z * height < 0, side_nats * _LEAD / DECISIVE, 0)
    roots = (np.sqrt(np.maximum(4 * _GAPS[:, None] * (_GAPS[:, None] + side * z), 0)) for side in (1, -1))
    below, above = (
        strengths[np.minimum((root / _ROOTS[1] + 0.5).astype(int), len(_ROOTS) - 1)] - strain for root in roots
    )
    return z, below.astype(np.float32), above.astype(np.float32)
