"""Escaping the minima that shadows and echoes make."""

import numpy as np
import pytest
from helpers import ROOM, arrivals_at, fit_from, scattered

from micsurvey.stages import Arrivals
from micsurvey.stages.core import aligned_error
from micsurvey.stages.fitting import Model, score_fit, with_room_to_wander
from micsurvey.stages.fitting.confinement import Confinement
from micsurvey.stages.geometry.local_search import restart_at_random, search_locally


def test_the_search_escapes_the_minimum_that_shadows_make():
    before, after = [], []
    for seed in range(6):
        _, points, sources = scattered(7, 300, seed=seed)
        values, rng = arrivals_at(points, sources, seed=seed), np.random.default_rng(seed)
        shadowed = sources[:, 0] < 1.8
        values[shadowed, :2] += [0.2, 0.1]
        trapped = fit_from(fit_from(points, values[shadowed]).microphones, values)
        found = search_locally(trapped, rng)
        assert score_fit(found).savings.sum() >= score_fit(trapped).savings.sum()
        before.append(aligned_error(trapped.microphones, points))
        after.append(aligned_error(found.microphones, points))
    assert np.median(after) < 0.01 < 0.03 < np.median(before), (before, after)


@pytest.mark.parametrize("seed", range(3))
def test_random_restarts_find_microphones_on_walls_though_a_fifth_of_the_picks_are_echoes(seed):
    rng, turns = np.random.default_rng(seed), 2 * np.pi * np.arange(8) / 8
    points = ROOM * np.column_stack([0.5 + 0.5 * np.cos(turns), 0.5 + 0.5 * np.sin(turns), rng.uniform(0.4, 0.9, 8)])
    values = arrivals_at(points, ROOM * rng.uniform(0.25, 0.75, (100, 3)), seed=seed)
    values += (rng.random(values.shape) < 0.2) * rng.uniform(0.1, 0.4, values.shape)
    found = search_locally(restart_at_random(Model.of(Arrivals(values)), rng), rng)
    assert aligned_error(found.microphones, points) < 0.03


def test_the_confinement_s_gradient_matches_finite_differences():
    rng, prior, scale = np.random.default_rng(0), Confinement(1.5), 0.2
    nodes, events, step = rng.random((5, 5)), rng.normal(size=(7, 4)), 1e-6 * rng.normal(size=(7, 4))
    _, gradient = prior.normal_terms(nodes, events, scale, 4)
    change = prior.cost(nodes, events + step, scale) - prior.cost(nodes, events - step, scale)
    assert change * scale**2 == pytest.approx(-4 * gradient @ step.ravel())


@pytest.mark.parametrize(
    ("microphones", "runs", "wanders"), [(8, np.zeros(9, int), True), (4, np.zeros(9, int), False), (8, None, False)]
)
def test_only_a_player_heard_by_enough_microphones_may_wander_in_the_search(microphones, runs, wanders):
    model = Model.of(Arrivals(np.ones((9, microphones)), "toa", np.arange(9.0), runs=runs))
    assert bool(with_room_to_wander(model).wander) == wanders
