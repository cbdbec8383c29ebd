import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from micsurvey.stages.core import highest_peaks, parabolic_shift


def parabolas(*peaks):
    """One curve of 60 samples, with a narrow parabola at each (position, height)."""
    samples = np.arange(60)
    return np.max([height - (samples - position) ** 2 for position, height in peaks], axis=0)[None].astype(np.float32)


@given(st.floats(-0.5, 0.5), st.floats(0.01, 100), st.floats(-10, 10))
def test_the_vertex_of_a_parabola_is_found_exactly(vertex, curvature, height):
    left, top, right = height - curvature * (np.arange(-1, 2) - vertex) ** 2
    assert parabolic_shift(left, top, right) == pytest.approx(vertex, abs=1e-9)


def test_values_on_a_line_cause_no_division_by_zero():
    left, top, right = np.array([[1, 1], [1, 2], [1, 3]], np.float32)
    with np.errstate(all="raise"):
        assert np.isfinite(parabolic_shift(left, top, right)).all()


def test_the_highest_peaks_come_first_with_their_interpolated_positions_and_heights():
    peaks = highest_peaks(parabolas((10.25, 5), (20.5, 9), (29.6, 4), (40.1, 7)), 3, 1)
    assert (peaks.indices + peaks.shifts)[0] == pytest.approx([20.5, 40.1, 10.25], abs=1e-5)
    assert peaks.heights[0] == pytest.approx([9, 7, 5], abs=1e-5)


def test_heights_and_the_threshold_are_in_units_of_each_curves_noise():
    curves = np.tile(parabolas((10, 4), (30, 12)), (3, 1))
    peaks = highest_peaks(curves, 3, 3, noise=np.array([1.0, 2.0, 0.0]))
    assert peaks.heights.tolist() == [[12, 4, 0], [6, 0, 0], [0, 0, 0]]
    assert peaks.indices.tolist() == [[30, 10, 0], [30, 0, 0], [0, 0, 0]]


def test_only_peaks_inside_the_searched_samples_count():
    peaks = highest_peaks(parabolas((5, 9), (20, 9), (30, 4), (40, 9)), 2, 1, within=slice(20, 41))
    assert peaks.indices.tolist() == [[10, 0]]
