"""Locating peaks between samples, by parabolic interpolation.

The kernel that picks peaks is in this file because a kernel may not call a compiled function of another file.
"""

from typing import NamedTuple

import numpy as np

from .compiled import helper, kernel


class InterpolatedPeaks(NamedTuple):
    """The highest peaks of some curves, highest first. Each field is (curves, peaks), and 0 where there is no peak.

    indices: the sample at each local maximum.
    shifts: the distance from there to the interpolated peak, in samples.
    heights: the interpolated heights, in units of the curve's noise.
    """

    indices: np.ndarray
    shifts: np.ndarray
    heights: np.ndarray


def parabolic_shift(left: np.ndarray, top: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Return how many samples the vertex of the parabola through three successive values lies after the middle one.

    For a local maximum that is between -0.5 and 0.5. Other values give a meaningless result, but no division by zero.
    """
    return 0.5 * (left - right) / np.minimum(left - 2 * top + right, -1e-30)


_compiled_shift = helper(parabolic_shift)


def highest_peaks(
    curves: np.ndarray, count: int, threshold: float, *, noise: np.ndarray | None = None, within: slice = slice(None)
) -> InterpolatedPeaks:
    """Find the `count` highest local maxima of each of the curves (curves, samples), and interpolate them.

    threshold: the height, in units of the noise, that a peak's sample must exceed. It must not be negative.
    noise: (curves,) each curve's unit of height; 1 by default. A curve whose noise is 0 has no peaks.
    within: the samples to search. Indices count from the first of them, and neither end can be a peak.
    """
    shape = (len(curves), count)
    peaks = InterpolatedPeaks(np.zeros(shape, np.int64), np.zeros(shape), np.zeros(shape, np.float32))
    start, stop, _ = within.indices(curves.shape[1])
    _pick_peaks(curves, start, stop, float(threshold), np.ones(len(curves)) if noise is None else noise, *peaks)
    return peaks


@kernel
def _pick_peaks(
    curves: np.ndarray,
    start: int,
    stop: int,
    threshold: float,
    noise: np.ndarray,
    indices: np.ndarray,
    shifts: np.ndarray,
    heights: np.ndarray,
) -> None:
    """Fill `indices`, `shifts` and `heights`, which must be zero, and keep them in order by insertion sort."""
    last = heights.shape[1] - 1
    for row in range(len(curves)):
        curve = curves[row, start:stop]
        unit = noise[row]
        if not unit > 0:
            continue
        lowest = threshold * unit
        for index in range(1, len(curve) - 1):
            top = curve[index]
            if top <= lowest:
                continue
            left, right = curve[index - 1], curve[index + 1]
            if top <= left or top < right:
                continue
            shift = _compiled_shift(left, top, right)
            height = (top - 0.25 * (left - right) * shift) / unit
            rank = last
            while rank and heights[row, rank - 1] < height:
                indices[row, rank] = indices[row, rank - 1]
                shifts[row, rank] = shifts[row, rank - 1]
                heights[row, rank] = heights[row, rank - 1]
                rank -= 1
            indices[row, rank] = index
            shifts[row, rank] = shift
            heights[row, rank] = height
            lowest = max(heights[row, last], threshold) * unit
