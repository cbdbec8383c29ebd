import numpy as np
import pytest
from helpers import SEEDS, arrivals_at, directions, fit_from, scattered, smooth_path
from hypothesis import given, settings
from hypothesis import strategies as st

from micsurvey.stages import AdjustmentOptions, Arrivals, Hypothesis, Minimum
from micsurvey.stages.bundle_adjustment import convergence
from micsurvey.stages.bundle_adjustment.convergence import converge
from micsurvey.stages.bundle_adjustment.models.plane import inferred_plane_covariances, try_plane
from micsurvey.stages.bundle_adjustment.selection import Knowledge, Selection
from micsurvey.stages.core.alignment import aligned_error
from micsurvey.stages.core.screening import is_path
from micsurvey.stages.fitting import settle
from micsurvey.stages.fitting.fit import as_nodes, place_events
from micsurvey.stages.fitting.model import Model
from micsurvey.stages.fitting.uncertainty import covariances, sigmas


@pytest.mark.parametrize("noise", [0.001, 0.05])
def test_adjustment_converges_and_measures_the_noise(noise):
    values, points, _ = scattered(10, 200, noise=noise, outliers=0.05, gaps=0.05)
    rng = np.random.default_rng(0)
    fit = converge(settle(Model.of(Arrivals(values)), as_nodes(points + rng.normal(0, 0.2, (10, 3))), rng), rng)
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
    smooth, rough = (converge(start, rng, AdjustmentOptions(smoothness=flag)) for flag in (True, False))
    assert aligned_error(smooth.events[:, :3], sources) < 0.6 * aligned_error(rough.events[:, :3], sources)


@given(SEEDS, st.sampled_from([0.0, 0.03]))
@settings(max_examples=10)
def test_a_plane_is_chosen_for_a_flat_array_and_not_for_a_thin_one(seed, thickness):
    _, points, sources = scattered(9, 300, seed=seed)
    points[:, 2] *= thickness
    fit = fit_from(points, arrivals_at(points, sources + 0.3, seed=seed))
    free = Minimum(fit, Hypothesis(points), "given")
    selection = Selection(fit.model.arrivals, Knowledge(), False, [free], free, fit)
    assert try_plane(selection, np.random.default_rng(0)).fit.model.planar == (not thickness)


@pytest.mark.parametrize("thickness", [0.0, 0.03, 0.1])
def test_the_errors_of_an_inferred_plane_cover_the_heights_that_it_leaves_out(thickness):
    _, points, sources = scattered(9, 300)
    points[:, 2] *= thickness
    plane = fit_from(points * [1, 1, 0], arrivals_at(points, sources + 0.3), planar=True)
    claim = np.sqrt(np.mean(sigmas(inferred_plane_covariances(plane, np.random.default_rng(0))) ** 2))
    error = aligned_error(plane.microphones, points)
    assert 0.8 * error < claim < 1.2 * error + 0.005


@pytest.mark.parametrize(("kept", "adopted"), [(0.2, False), (0.8, True)])
def test_peaks_matched_again_are_not_taken_if_most_arrivals_are_lost(monkeypatch, kept, adopted):
    values, points, _ = scattered(8, 200)
    fit = fit_from(points, values)
    monkeypatch.setattr(convergence, "rematch", lambda *_: fit.on(np.arange(round(kept * 200))))
    ended = converge(fit, np.random.default_rng(0), peaks=object())
    assert len(ended.events) == (160 if adopted else 200)


def test_a_small_array_that_grows_as_it_converges_is_kept_at_its_better_size(monkeypatch):
    points, rng = 0.1 * directions(6), np.random.default_rng(0)
    model = Model.of(Arrivals(arrivals_at(points, 3 * directions(200, 1), noise=0.004)), distant=True)
    start = settle(model, as_nodes(points), rng)
    grown = place_events(model, 2 * start.nodes, rng, start.scale)
    monkeypatch.setattr(convergence, "refine", lambda fit, **limits: grown)
    assert converge(start, rng) is start


def test_the_error_bars_of_a_smooth_path_with_late_arrivals_are_neither_narrow_nor_wide():
    ratios = []
    for seed in range(4):
        rng, points = np.random.default_rng(seed), scattered(seed=seed)[1]
        values = arrivals_at(points, smooth_path(200), noise=0.02, seed=seed)
        values += rng.exponential(0.06, values.shape) * (rng.random(values.shape) < 0.15)
        fit = converge(fit_from(points, values, times=np.arange(200) / 10), rng)
        assert fit.model.stiffness
        ratios.append(aligned_error(fit.microphones, points) / np.sqrt(np.mean(sigmas(covariances(fit, rng)) ** 2)))
    assert np.median(ratios) > 0.5
    assert max(ratios) < 2
