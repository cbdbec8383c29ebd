import numpy as np
import pytest
from helpers import arrivals_at, fit_from, scattered

from micsurvey.stages.bundle_adjustment.level_walk import fit_level_walk, is_straight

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


@pytest.mark.parametrize(("rise", "is_level"), [(0.0, True), (0.6, False)])
def test_one_brief_rise_is_enough_to_end_a_level_walk(rise, is_level):
    points = scattered(16)[1]
    sources = [2.5, 2, 1.2] + np.sin(TIMES * [9, 14, 0]) * [1.8, 1.4, 0]
    sources[:, 2] += rise * np.exp(-(((TIMES[:, 0] - 0.5) / 0.03) ** 2))
    level = fit_level_walk(fit_from(points, arrivals_at(points, sources)), np.random.default_rng(0))
    assert (level is not None) == is_level
