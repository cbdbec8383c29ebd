from dataclasses import replace

import numpy as np
import pytest
from helpers import SEEDS
from hypothesis import given

from micsurvey.stages import Arrivals
from micsurvey.stages.bundle_adjustment.detours import allow_for_detours
from micsurvey.stages.core import ranges
from micsurvey.stages.core.alignment import aligned_error
from micsurvey.stages.fitting import Model, as_nodes, reduce_densely, refine, settle, trilaterate
from micsurvey.stages.fitting.sparse_equations import reduce_sparsely

MICROPHONES = 4.0 * np.array(list(np.ndindex(2, 2, 2)))


def fitted(detour):
    """Fit distances of which a quarter are too long, by `detour` metres on average."""
    rng = np.random.default_rng(0)
    sources = rng.uniform(0.5, 3.5, (400, 3))
    values = ranges(sources, MICROPHONES) + rng.normal(0, 0.002, (400, 8))
    values += np.where(rng.random((400, 8)) < 0.25, detour * rng.exponential(size=(400, 8)), 0)
    return refine(settle(Model.of(Arrivals(values, "toa")), as_nodes(MICROPHONES), rng), 30, 1e-5)


def test_detours_bend_the_array_less():
    symmetric = fitted(0.012)
    skewed = allow_for_detours(symmetric)
    assert aligned_error(skewed.microphones, MICROPHONES) < 0.8 * aligned_error(symmetric.microphones, MICROPHONES)


@pytest.mark.parametrize("detour", [0, -0.012])
def test_residuals_without_a_late_tail_keep_a_nearly_symmetric_loss(detour):
    assert allow_for_detours(fitted(detour)).model.late_scale > 0.7


@given(SEEDS)
def test_the_normal_equations_hold_the_gradient_of_the_two_piece_loss(seed):
    rng = np.random.default_rng(seed)
    model = replace(Model.of(Arrivals(rng.random((9, 6)), "toa")), late_scale=0.4)
    nodes, events, step = as_nodes(rng.random((6, 3))), rng.random((9, 4)) * [1, 1, 1, 0], rng.normal(size=(6, 3))
    after, before = (model.linearise(nodes + as_nodes(size * step), events).cost(0.3) for size in (1e-7, -1e-7))
    for reduce in (reduce_densely, reduce_sparsely):
        gradient = reduce(model.linearise(nodes, events), 0.3, 1e12).gradient  # the damping holds the events
        assert -2 * gradient @ step.ravel() / 0.3**2 == pytest.approx((after - before) / 2e-7, rel=1e-4, abs=1e-4)


def test_trilateration_gives_up_on_a_late_arrival_sooner_than_on_an_early_one():
    def error(delay):
        values = ranges(np.full((1, 3), 2.0), MICROPHONES) + delay * np.eye(8)[0]
        draws = np.random.default_rng(0).random((12, 4))
        found = trilaterate(values, MICROPHONES, offsets=False, scale=0.01, draws=draws, steps=20, late_scale=0.3)
        return np.linalg.norm(found[0, :3] - 2)

    assert error(0.02) < 0.3 * error(-0.02)
