from dataclasses import replace

import numpy as np
import pytest
from helpers import arrivals_at, scattered, smooth_path
from hypothesis import given
from hypothesis import strategies as st

from micsurvey.stages import Arrivals
from micsurvey.stages.alignment import aligned_error, ranges
from micsurvey.stages.bundle_adjustment import bundle_adjust
from micsurvey.stages.fitting import as_nodes, settle
from micsurvey.stages.model import Model
from micsurvey.stages.normal_equations import reduce
from micsurvey.stages.offsets import _LowRank, estimate_offsets
from micsurvey.stages.options import AdjustmentOptions
from micsurvey.stages.robust import row_medians
from micsurvey.stages.screening import is_path
from micsurvey.stages.trilateration import trilaterate

seeds = st.integers(0, 10_000)


def assert_jacobians(objective, nodes, events):
    terms, step = objective.linearise(nodes, events), 1e-7
    for which, analytic in enumerate((terms.by_node, terms.by_event)):
        for k in range(analytic.shape[2]):
            moved = [nodes.copy(), events.copy()]
            moved[which][:, k] += step
            numeric = (terms.residuals - objective.linearise(*moved).residuals) / step
            assert numeric == pytest.approx(analytic[..., k], abs=1e-4)


def test_model_jacobians_match_finite_differences():
    rng = np.random.default_rng(0)
    model = Model.of(Arrivals(rng.random((9, 6)), times=np.arange(9.0), devices=np.arange(6)))
    assert_jacobians(model, rng.random((6, 5)), rng.random((9, 4)))


def test_low_rank_jacobians_match_finite_differences():
    rng = np.random.default_rng(0)
    assert_jacobians(_LowRank(rng.random((9, 6)), np.eye(24)), rng.normal(size=(6, 4)), rng.normal(size=(9, 5)))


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


@given(seeds, st.booleans())
def test_trilateration_ignores_an_outlier(seed, offsets):
    values, points, sources = scattered(9, 10, noise=0, offsets=offsets, seed=seed)
    values[:, 2] += 1.5
    found = trilaterate(values, points, offsets=offsets, scale=1e-3, draws=np.random.default_rng(0).random((30, 4)))
    assert found[:, :3] == pytest.approx(sources, abs=1e-3)


@given(seeds)
def test_alignment_undoes_any_motion_or_mirror(seed):
    rng = np.random.default_rng(seed)
    points = rng.normal(size=(6, 3))
    assert aligned_error(points @ np.linalg.qr(rng.normal(size=(3, 3)))[0] + 5, points) < 1e-9
    assert aligned_error(1.1 * points, points) > 0.01


@given(st.lists(st.floats(-9, 9) | st.just(np.nan), min_size=1).filter(lambda row: np.isfinite(row).any()))
def test_row_medians_agree_with_numpy(row):
    assert row_medians(np.array([row]))[0] == pytest.approx(np.nanmedian(row))


@pytest.mark.parametrize(("microphones", "outliers"), [(6, 0), (8, 0.03), (12, 0.08)])
def test_offsets_give_distances(microphones, outliers):
    values, points, sources = scattered(microphones, 120, noise=0.001, outliers=outliers)
    best = estimate_offsets(Arrivals(values), np.random.default_rng(0))[0]
    assert np.nanmedian(np.abs(best.values - ranges(sources, points))) < 0.02
    assert np.nanmax(np.abs(best.values + best.offsets[:, None] - values)) < 1e-9


@pytest.mark.parametrize("noise", [0.001, 0.05])
def test_adjustment_converges_and_measures_the_noise(noise):
    values, points, _ = scattered(10, 200, noise=noise, outliers=0.05, gaps=0.05)
    rng = np.random.default_rng(0)
    fit = bundle_adjust(settle(Model.of(Arrivals(values)), as_nodes(points + rng.normal(0, 0.2, (10, 3))), rng), rng)
    assert aligned_error(fit.microphones, points) < 1.5 * noise
    assert fit.noise == pytest.approx(noise, rel=0.25)
    assert fit.model.stiffness == 0


def test_a_path_is_recognised_and_smoothed():
    values, points, _ = scattered(6)
    sources, rng = smooth_path(500), np.random.default_rng(0)
    arrivals = Arrivals(arrivals_at(points, sources, noise=0.1, offsets=False), "toa")
    assert is_path(arrivals)
    assert not is_path(Arrivals(values))
    start = settle(Model.of(arrivals), as_nodes(points), rng)
    smooth, rough = (bundle_adjust(start, rng, AdjustmentOptions(smoothness=flag)) for flag in (True, False))
    assert aligned_error(smooth.events[:, :3], sources) < 0.6 * aligned_error(rough.events[:, :3], sources)
