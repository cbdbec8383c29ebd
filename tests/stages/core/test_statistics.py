import numpy as np
import pytest
from helpers import SEEDS
from hypothesis import given
from hypothesis import strategies as st

from micsurvey.stages.core.alignment import aligned_error
from micsurvey.stages.core.robust import row_medians


@given(SEEDS)
def test_alignment_undoes_any_motion_or_mirror(seed):
    rng = np.random.default_rng(seed)
    points = rng.normal(size=(6, 3))
    assert aligned_error(points @ np.linalg.qr(rng.normal(size=(3, 3)))[0] + 5, points) < 1e-9
    assert aligned_error(1.1 * points, points) > 0.01


@given(st.lists(st.floats(-9, 9) | st.just(np.nan), min_size=1).filter(lambda row: np.isfinite(row).any()))
def test_row_medians_agree_with_numpy(row):
    assert row_medians(np.array([row]))[0] == pytest.approx(np.nanmedian(row))
