"""Each way of taking the events out gives the same equations, and flat events need one arrival fewer."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import SEEDS, field, scattered
from hypothesis import given, settings

from micsurvey.stages import Arrivals
from micsurvey.stages.core import as_mutual, ranges
from micsurvey.stages.fitting import Model, ShapePrior, as_nodes, reduce_densely, trilaterate
from micsurvey.stages.fitting.elimination import eliminate_events
from micsurvey.stages.fitting.sparse_equations import reduce_sparsely


@settings(max_examples=10, deadline=None)
@given(SEEDS)
def test_the_sparse_schur_complement_is_the_dense_one(seed):
    values, points, sources = scattered(12, 20, gaps=0.5, offsets=False, seed=seed)
    model = replace(Model.of(Arrivals(values)), delays=np.eye(12), event_weights=np.linspace(0.2, 1, 20))
    terms = model.linearise(as_nodes(points), np.pad(sources + 0.01, ((0, 0), (0, 1))))
    dense, sparse, step = reduce_densely(terms, 0.02, 1e-3), reduce_sparsely(terms, 0.02, 1e-3), np.linspace(-1, 1, 48)
    assert sparse.matrix == pytest.approx(dense.matrix, abs=1e-8)
    assert sparse.gradient == pytest.approx(dense.gradient, abs=1e-8)
    assert sparse.event_step(step) == pytest.approx(dense.event_step(step), abs=1e-6)


def test_the_gradient_of_mutual_distances_moves_both_ends():
    _, points, _ = scattered()
    model, nodes = Model.of(as_mutual(ranges(points, points))), as_nodes(points**1.01)

    def terms(nodes):
        return model.linearise(nodes, model.locate(nodes, 1, np.empty((0, 4))))

    steps = 1e-6 * np.eye(40).reshape(8, 5, 8, 5)[:, :3].reshape(24, 8, 5)
    costs = np.array([np.nansum(terms(nodes + step).residuals ** 2) / 2 for step in (*steps, 0)])
    assert eliminate_events(terms(nodes), 1e9, 0, None).gradient == pytest.approx(
        (costs[-1] - costs[:-1]) / 1e-6, abs=1e-4
    )


@pytest.mark.parametrize(("offsets", "count"), [(True, 4), (False, 3)])
def test_a_flat_event_is_fixed_by_one_arrival_fewer(offsets, count):
    _, points, sources = (part * [1, 1, 0] if part.shape[1] == 3 else part for part in field(4, 20))
    draws = np.random.default_rng(0).random((12, 4))
    values = ranges(sources, points[:count]) + 7 * offsets
    events = trilaterate(values, points[:count], offsets=offsets, scale=0.01, draws=draws, flat=True)
    assert events[:, :3] == pytest.approx(sources, abs=1e-4)
    assert not events[:, 2].any()


def test_only_a_table_of_neighbours_is_sparse():
    assert Arrivals(field(36, 300, reach=32)[0]).patches > 3
    assert not Arrivals(scattered(36, 300, gaps=0.8)[0]).is_sparse


def test_a_map_without_heights_does_not_feel_them():
    points = field()[1] * [1, 1, 0]
    raised = as_nodes(points + np.outer(np.arange(9) % 2, [0, 0, 1]))
    drawing, plan = (ShapePrior(np.arange(9), points, np.full(9, 0.1), heights=heights) for heights in (True, False))
    assert np.abs(plan.linearise(raised)[0]).max() < np.abs(drawing.linearise(raised)[0]).max() / 100
