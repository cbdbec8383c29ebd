import numpy as np
import pytest
from helpers import arrivals_at, fit_from, scattered

from micsurvey.stages.bundle_adjustment.level_walk import is_straight

TIMES = np.linspace(0, 1, 200)[:, None]
LINE = [2.5, 2, 1.2] + np.sin(9 * TIMES) * [1.8, 0.3, 0]


@pytest.mark.parametrize("seed", range(4))
def test_a_straight_walk_is_known_though_shadows_bend_its_fit(seed):
    points, rng = scattered(8, seed=seed)[1], np.random.default_rng(seed)
    detours = 0.02 * np.maximum(np.sin(9 * TIMES + rng.uniform(0, 6, 8)) - 0.5, 0)
    assert is_straight(fit_from(points, arrivals_at(points, LINE, seed=seed) + detours), rng)


@pytest.mark.parametrize("seed", range(4))
def test_a_walk_along_a_corridor_is_not_straight(seed):
    points, sources = scattered(8, seed=seed)[1], LINE + 0.25 * np.sin(TIMES * [0, 31, 47])
    assert not is_straight(fit_from(points, arrivals_at(points, sources, seed=seed)), np.random.default_rng(seed))
