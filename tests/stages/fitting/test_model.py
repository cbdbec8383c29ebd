from dataclasses import replace

import numpy as np
import pytest
from helpers import SEEDS, assert_jacobians, scattered
from hypothesis import given
from hypothesis import strategies as st

from micsurvey.stages import Arrivals
from micsurvey.stages.core.alignment import aligned_error
from micsurvey.stages.fitting.fit import as_nodes, refine, settle
from micsurvey.stages.fitting.model import Model
from micsurvey.stages.fitting.normal_equations import reduce
from micsurvey.stages.fitting.trilateration import trilaterate


def test_model_jacobians_match_finite_differences():
    rng = np.random.default_rng(0)
    model = Model.of(Arrivals(rng.random((9, 6)), times=np.arange(9.0), devices=np.arange(6)))
    assert_jacobians(model, rng.random((6, 5)), rng.random((9, 4)))


@pytest.mark.parametrize("stiffness", [0, 2])
def test_schur_step_equals_the_dense_step(stiffness):
    rng = np.random.default_rng(1)
    model = replace(Model.of(Arrivals(rng.random((7, 6)))), stiffness=stiffness)
    nodes, events = rng.random((6, 5)), rng.random((7, 4))

    def misses(x):
        moved = events + x[18:].reshape(7, 4)
        own = model.linearise(nodes + np.pad(x[:18].reshape(6, 3), ((0, 0), (0, 2))), moved).residuals.ravel()
        return np.r_[own, model.smoothness.residuals(moved).ravel() if stiffness else []]

    slopes = np.column_stack([(misses(-1e-6 * unit) - misses(1e-6 * unit)) / 2e-6 for unit in np.eye(46)])
    dense = np.linalg.solve(slopes.T @ slopes + 0.1 * np.eye(46), slopes.T @ misses(np.zeros(46)))
    system = reduce(
        model.linearise(nodes, events), 1e9, 0.1, model.smoothness.prior(events, 1e9, 4) if stiffness else None
    )
    step = np.linalg.solve(system.matrix + 0.1 * np.eye(18), system.gradient)
    assert np.r_[step, system.event_step(step)] == pytest.approx(dense, abs=1e-6)


@given(SEEDS, st.booleans())
def test_trilateration_ignores_an_outlier(seed, offsets):
    values, points, sources = scattered(9, 10, noise=0, offsets=offsets, seed=seed)
    values[:, 2] += 1.5
    found = trilaterate(values, points, offsets=offsets, scale=1e-3, draws=np.random.default_rng(0).random((30, 4)))
    assert found[:, :3] == pytest.approx(sources, abs=1e-3)


def test_a_prior_on_microphones_pulls_as_its_weight_says():
    class FirstAtOrigin:
        def linearise(self, nodes):
            return -nodes[0, :3] / 1e-4, np.eye(nodes.size)[:3].reshape(3, *nodes.shape) / 1e-4

    values, points, _ = scattered()
    model = replace(Model.of(Arrivals(values)), node_priors=(FirstAtOrigin(),), prior_weight=0.002)
    fit = refine(settle(model, as_nodes(points - points[0] + 0.05), np.random.default_rng(0)), 30, 1e-6)
    assert fit.microphones[0] == pytest.approx([0, 0, 0], abs=1e-3)
    assert aligned_error(fit.microphones, points) < 0.005
