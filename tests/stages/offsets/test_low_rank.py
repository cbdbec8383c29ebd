import numpy as np
import pytest
from helpers import assert_jacobians, scattered

from micsurvey.stages import Arrivals, estimate_offsets
from micsurvey.stages.core.alignment import ranges
from micsurvey.stages.offsets.low_rank import _LowRank


def test_low_rank_jacobians_match_finite_differences():
    rng = np.random.default_rng(0)
    assert_jacobians(_LowRank(rng.random((9, 6)), np.eye(24)), rng.normal(size=(6, 4)), rng.normal(size=(9, 5)))


@pytest.mark.parametrize(("microphones", "outliers"), [(6, 0), (8, 0.03), (12, 0.08)])
def test_offsets_give_distances(microphones, outliers):
    values, points, sources = scattered(microphones, 120, noise=0.001, outliers=outliers)
    best = estimate_offsets(Arrivals(values), np.random.default_rng(0))[0]
    assert np.nanmedian(np.abs(best.values - ranges(sources, points))) < 0.02
    assert np.nanmax(np.abs(best.values + best.offsets[:, None] - values)) < 1e-9
