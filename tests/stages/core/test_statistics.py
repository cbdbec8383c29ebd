import numpy as np
import pytest
from helpers import SEEDS
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from micsurvey.stages.core.alignment import aligned_error
from micsurvey.stages.core.robust import row_medians, student_sigmas


@given(SEEDS)
def test_alignment_undoes_any_motion_or_mirror(seed):
    rng = np.random.default_rng(seed)
    points = rng.normal(size=(6, 3))
    assert aligned_error(points @ np.linalg.qr(rng.normal(size=(3, 3)))[0] + 5, points) < 1e-9
    assert aligned_error(1.1 * points, points) > 0.01


@given(st.lists(st.floats(-9, 9) | st.just(np.nan), min_size=1).filter(lambda row: np.isfinite(row).any()))
def test_row_medians_agree_with_numpy(row):
    assert row_medians(np.array([row]))[0] == pytest.approx(np.nanmedian(row))


@given(st.integers(1, 5000), st.sampled_from([2, 3]))
def test_student_s_t_is_never_understated_and_soon_close(freedom, sigmas):
    ratio = student_sigmas(sigmas, freedom) / stats.t.isf(stats.norm.sf(sigmas), freedom)
    assert 0.998 < ratio < (1.03 if freedom > 4 else 4)
