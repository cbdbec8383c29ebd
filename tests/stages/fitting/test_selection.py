"""The criterion, on tables whose right model is known."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import SEEDS, arrivals_at, fit_from, scattered, smooth_path
from hypothesis import given, settings

from micsurvey.stages.fitting import (
    Advantage,
    advantage,
    beats_chance,
    follow_events,
    ranked,
    refit_at_microphones,
    refit_with,
    rules_out,
    score_fit,
    select_model,
)
from micsurvey.stages.fitting.fit import make_fit


@given(SEEDS)
@settings(max_examples=10)
def test_the_truth_rules_out_a_geometry_with_one_microphone_astray(seed):
    values, points, _ = scattered(outliers=0.1, seed=seed)
    right = fit_from(points, values)
    wrong = follow_events(right.model, right.nodes + 0.2 * (np.arange(40).reshape(8, 5) < 3), right.events, right.scale)
    assert rules_out(right, wrong)
    assert ranked([wrong, right])[0] is right
    assert advantage(right, wrong).nats == pytest.approx(-advantage(wrong, right).nats)
    assert advantage(right, right) == Advantage(0, 0)


@given(SEEDS)
@settings(max_examples=10)
def test_free_delays_are_chosen_only_where_a_channel_is_late(seed):
    values, points, _ = scattered(10, 200, seed=seed)
    for late in (0, 0.05):
        fit = fit_from(points, values + late * (np.arange(10) == 3))
        assert (select_model(fit, refit_with(fit, delays=np.eye(10))) is fit) == (not late)


def test_a_fit_of_random_numbers_saves_nothing():
    values, points, _ = scattered()
    assert score_fit(fit_from(points, np.random.default_rng(0).uniform(0, 5, values.shape))).nats < 0
    assert score_fit(fit_from(points, values)).nats > 1000


def test_errors_that_a_region_shares_make_arrivals_count_for_less():
    _, points, _ = scattered()
    exact, rng = arrivals_at(points, smooth_path(600), noise=0), np.random.default_rng(0)
    shared, separate = rng.normal(0, 0.005, (20, 8)).repeat(30, axis=0), rng.normal(0, 0.005, (600, 8))
    assert score_fit(fit_from(points, exact + separate)).dispersion < 1.5
    assert score_fit(fit_from(points, exact + shared)).dispersion > 5


def test_a_late_outlier_costs_less_than_an_early_one():
    """An echo comes late, so a microphone fits better than its image does."""
    values, points, _ = scattered()
    fit, outliers = fit_from(points, values), 0.5 * (np.arange(640).reshape(80, 8) % 16 == 0)
    late, early = (make_fit(fit.model, fit.nodes, fit.events, fit.residuals + sign * outliers) for sign in (1, -1))
    assert ranked([early, late])[0] is late


def test_leaving_a_channel_out_pays_only_if_it_is_junk():
    values, points, _ = scattered(9, 120, offsets=False)
    without = fit_from(points[1:], values[:, 1:])
    assert rules_out(fit_from(points, values), without)
    values[:, 0] = np.random.default_rng(1).uniform(0, 5, 120)
    assert advantage(without, fit_from(points, values)).nats > 0


def test_a_geometry_is_scored_on_other_events_in_any_frame():
    values, points, _ = scattered()
    fit, rng = fit_from(points, values), np.random.default_rng(0)
    turned, stretched = (
        refit_at_microphones(fit, other, rng) for other in (points[:, ::-1] + 7, points * [1, 1, 1.05])
    )
    assert turned.noise == pytest.approx(fit.noise, rel=0.2)
    assert rules_out(turned, stretched)


def test_a_lead_must_be_large_and_hold_across_the_room():
    assert Advantage(20, 5).decisive
    assert not Advantage(5, 0).decisive
    assert not replace(Advantage(20, 5), sigma=15).decisive


@pytest.mark.parametrize("seed", range(3))
def test_a_rough_table_beats_chance_and_a_shuffled_one_does_not(seed):
    values, points, _ = scattered(events=300, noise=0.03, outliers=0.1, offsets=False, seed=seed)
    assert beats_chance(fit_from(points, values))
    assert not beats_chance(fit_from(points, np.random.default_rng(seed).permuted(values, axis=0)))
