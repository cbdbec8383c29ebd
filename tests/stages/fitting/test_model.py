from dataclasses import replace

import numpy as np
import pytest
from helpers import SEEDS, assert_jacobians, scattered
from hypothesis import given
from hypothesis import strategies as st

from micsurvey.stages import Arrivals
from micsurvey.stages.core.alignment import aligned_error
from micsurvey.stages.fitting import settle
from micsurvey.stages.fitting.distant import Distant
from micsurvey.stages.fitting.fit import as_nodes, refine
from micsurvey.stages.fitting.model import Model
from micsurvey.stages.fitting.node_priors import DelayPrior, DistancePrior, ShapePrior
from micsurvey.stages.fitting.normal_equations import reduce_densely
from micsurvey.stages.fitting.trilateration import trilaterate
from micsurvey.stages.room.images import Mirror
from micsurvey.stages.visibility.planes import Plane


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
        terms = model.linearise(nodes + np.pad(x[:18].reshape(6, 3), ((0, 0), (0, 2))), moved).residuals.ravel()
        return np.r_[terms, model.smoothness.residuals(moved).ravel() if stiffness else []]

    jacobian = np.column_stack([(misses(-1e-6 * unit) - misses(1e-6 * unit)) / 2e-6 for unit in np.eye(46)])
    dense = np.linalg.solve(jacobian.T @ jacobian + 0.1 * np.eye(46), jacobian.T @ misses(np.zeros(46)))
    system = reduce_densely(
        model.linearise(nodes, events),
        1e9,
        0.1,
        model.smoothness.normal_terms(nodes, events, 1e9, 4) if stiffness else None,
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
        fixed_parameters = 0

        def snapped(self, nodes):
            return nodes

        def linearise(self, nodes):
            return -nodes[0, :3] / 1e-4, np.eye(nodes.size)[:3].reshape(3, *nodes.shape) / 1e-4

    values, points, _ = scattered()
    model = replace(Model.of(Arrivals(values)), node_priors=(FirstAtOrigin(),))
    fit = refine(settle(model, as_nodes(points - points[0] + 0.05), np.random.default_rng(0)), 30, 1e-6)
    assert fit.microphones[0] == pytest.approx([0, 0, 0], abs=1e-3)
    assert aligned_error(fit.microphones, points) < 0.005


def test_jacobians_of_a_played_sound_s_runs():
    rng = np.random.default_rng(0)
    model = Model.of(Arrivals(rng.random((9, 4)), "toa", np.arange(9.0), runs=np.arange(9) // 3))
    assert_jacobians(model, rng.random((4, 7)), rng.random((9, 4)))
    assert model.shared_unknowns == 6 + 3 + 1


def test_a_distant_source_s_slopes_go_with_its_steps():
    rng = np.random.default_rng(0)
    model = replace(Model.of(Arrivals(rng.random((9, 6)))), distant=Distant(0.1))
    nodes, events = as_nodes(0.1 * rng.normal(size=(6, 3))), 3 * rng.normal(size=(9, 4))
    terms = model.linearise(nodes, events)
    for k, step in enumerate(1e-7 * np.eye(4)):
        moved = model.linearise(nodes, model.distant.moved(nodes, events, np.tile(step, (9, 1))))
        assert (terms.residuals - moved.residuals) / 1e-7 == pytest.approx(terms.by_event[..., k], abs=1e-4)


@pytest.mark.parametrize("name", ["drawing", "tapes", "delays", "mirror"])
def test_node_priors_have_the_slopes_that_they_state(name):
    rng = np.random.default_rng(0)
    points, plane = rng.normal(size=(5, 3)), Plane(np.array([0.6, 0, 0.8]), -4.0)
    nodes = as_nodes(np.vstack([points, plane.mirrored(points)]))
    prior = {
        "drawing": ShapePrior(np.arange(5), points[:, ::-1] + 3, rng.uniform(0.5, 2, 5), 0.3),
        "tapes": DistancePrior(np.array([[0, 1], [1, 3]]), np.array([1.0, 2.0]), np.array([0.5, 1.0]), 0.2),
        "delays": DelayPrior(0.5, np.ones((10, 1))),
        "mirror": Mirror(5, 5),
    }[name]
    (misses, jacobian), step = prior.linearise(nodes), 1e-7 * rng.normal(size=nodes.shape)
    change = misses - prior.linearise(nodes + step)[0]
    assert change == pytest.approx(np.tensordot(jacobian, step, 2), abs=1e-4 * np.abs(change).max())
