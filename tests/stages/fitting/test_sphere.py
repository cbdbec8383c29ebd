from dataclasses import replace

import numpy as np
import pytest
from helpers import SEEDS, assert_jacobians, directions, fit_from
from hypothesis import given, settings

from micsurvey.stages import Arrivals
from micsurvey.stages.bundle_adjustment.models.sphere import centre_of_sphere, select_sphere
from micsurvey.stages.core import aligned_error
from micsurvey.stages.fitting import Model, Sphere, as_nodes
from micsurvey.stages.fitting.sphere import creeping_delay

COSINES = np.linspace(-1, 1, 201)


def test_at_low_frequencies_a_sphere_sounds_half_as_large_again():
    assert np.polyfit(COSINES, creeping_delay(0.3)(COSINES), 1)[0] == pytest.approx(-0.5, abs=0.02)


def test_at_high_frequencies_the_sound_takes_the_way_round_the_surface():
    """Woodworth's formula, away from the bright spot behind."""
    cosines = COSINES[COSINES > -0.9]
    rays = np.maximum(np.arccos(cosines) - np.pi / 2 + cosines, 0) * (cosines < 0)
    gaps = [np.abs(creeping_delay(top)(cosines) - rays).max() for top in (5.0, 15.0, 45.0)]
    assert gaps[0] > gaps[1] > gaps[2] < 0.06


@pytest.mark.parametrize("top", [4.0, 6.0, 12.0])
def test_a_sphere_sounds_larger_by_about_twice_the_error_that_it_leaves(top):
    delays = creeping_delay(top)(COSINES)
    line = np.polyfit(COSINES, delays, 1)
    assert -line[0] / np.std(delays - np.polyval(line, COSINES)) == pytest.approx(2, rel=0.35)


@settings(max_examples=10)
@given(SEEDS)
def test_the_jacobians_with_a_sphere(seed):
    nodes, events = as_nodes(1 + 0.05 * directions(8, seed)), np.c_[1 + 2 * directions(9, seed + 1), np.zeros(9)]
    assert_jacobians(replace(Model.of(Arrivals(np.zeros((9, 8)))), sphere=Sphere(np.ones(3), 5.0)), nodes, events)


def test_only_a_small_round_solid_array_has_a_sphere():
    ball = directions(12, 0)
    assert centre_of_sphere(3 + 0.05 * ball) == pytest.approx([3, 3, 3])
    lumpy = ball * np.linspace(0.3, 1, 12)[:, None]
    assert [centre_of_sphere(points) for points in (ball, 0.05 * ball * [1, 1, 0], 0.05 * lumpy)] == [None] * 3


@pytest.mark.parametrize("hard", [False, True])
def test_a_sphere_is_chosen_only_if_it_is_there(hard):
    points, sources = 0.05 * directions(12, 0), 3 * directions(60, 1)
    values = np.linalg.norm(sources[:, None] - points, axis=2) + np.random.default_rng(0).normal(0, 3e-4, (60, 12))
    values += hard * Sphere(np.zeros(3), 6.0).detours(points, sources)
    fit, _ = select_sphere(fit_from(points, values))
    assert (fit.model.sphere is not None) == hard
    assert aligned_error(fit.microphones, points) < 0.001
