import numpy as np
import pytest
from helpers import SEEDS
from hypothesis import given
from hypothesis import strategies as st

from micsurvey.stages.core.alignment import aligned_error
from micsurvey.stages.core.robust import row_medians, running_maxima, running_medians


@given(SEEDS)
def test_alignment_undoes_any_motion_or_mirror(seed):
    rng = np.random.default_rng(seed)
    points = rng.normal(size=(6, 3))
    assert aligned_error(points @ np.linalg.qr(rng.normal(size=(3, 3)))[0] + 5, points) < 1e-9
    assert aligned_error(1.1 * points, points) > 0.01


@given(st.lists(st.floats(-9, 9) | st.just(np.nan), min_size=1).filter(lambda row: np.isfinite(row).any()))
def test_row_medians_agree_with_numpy(row):
    assert row_medians(np.array([row]))[0] == pytest.approx(np.nanmedian(row))


@given(st.lists(st.floats(-9, 9), min_size=1), st.integers(0, 12))
def test_running_maxima_reach_as_far_either_way(row, reach):
    expected = [max(row[max(k - reach, 0) : k + reach + 1]) for k in range(len(row))]
    assert running_maxima(np.array([row]), reach)[0].tolist() == expected


def test_running_medians_skip_gaps():
    assert running_medians(np.array([[1], [np.nan], [3], [9], [5]]), 1)[:, 0].tolist() == [1, 2, 6, 5, 9]
