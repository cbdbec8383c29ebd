"""Tables of distances: a bias for each anchor, and the anchors' distances from each other."""

import numpy as np
import pytest
from helpers import SEEDS, arrivals_at, codes, error_of, scattered, smooth_path
from hypothesis import given
from hypothesis import strategies as st

from micsurvey.pipeline import calibrate
from micsurvey.stages.core import as_mutual, radius, ranges

ANCHORS = scattered(10)[1] * [3, 3, 2]


def square(count=10, noise=0.005):
    errors = np.triu(np.random.default_rng(0).normal(0, noise, (count, count)), 1)
    return ranges(ANCHORS[:count], ANCHORS[:count]) + errors + errors.T


def test_each_anchor_s_bias_is_fitted_and_reported():
    values, points, _ = scattered(8, 150, offsets=False)
    biases = np.linspace(-0.3, 0.4, 8)
    result = calibrate(values + biases, kind="toa")
    assert (result.status, result.delays, error_of(result, points) < 0.01) == ("ok", [], True)
    assert result.range_biases == pytest.approx(biases, abs=0.02)
    assert "anchor_biases" in codes(result)
    assert calibrate(values, kind="toa").range_biases == []


def test_a_robot_on_a_floor_gives_the_plan_of_raised_anchors_and_no_false_bias():
    anchors = np.column_stack([ANCHORS[:8, :2], np.linspace(0.1, 1.3, 8)])
    values = arrivals_at(anchors, smooth_path(300) * [3, 3, 0], noise=0.03, offsets=False)
    result = calibrate(values, kind="toa")
    assert (result.status, result.heights_known, result.range_biases, len(result.warnings)) == ("ok", False, [], 1)
    assert error_of(result, anchors * [1, 1, 0]) < 0.02


@pytest.mark.parametrize("form", [np.array, np.triu, np.tril])
def test_a_square_table_or_either_half_of_it_is_solved_as_such(form):
    result = calibrate(form(square()), kind="toa")
    assert (result.status, result.sources) == ("ok", [])
    assert error_of(result, ANCHORS) < 3 * np.sqrt(np.mean(result.sigmas**2)) < 0.1


def test_one_wrong_distance_is_set_aside_and_chosen_channels_keep_their_rows(tmp_path):
    values = square()
    values[1, 4] = values[4, 1] = values[1, 4] + 2
    result = calibrate(values, kind="toa", settings={"input.channels": "2-10"}, out=tmp_path)
    assert error_of(result, ANCHORS[1:]) < 0.03
    assert error_of(calibrate(tmp_path / "arrivals.csv", kind="toa"), ANCHORS[1:]) < 0.03


def test_six_anchors_are_too_few_to_check_each_other():
    result = calibrate(square(6), kind="toa")
    assert result.status != "ok"
    advice = {remedy for finding in result.findings for remedy in finding.remedies}
    assert advice - {"check_ranging_delay"} == {"more_distances"}  # and nothing about a source or a walk


@given(SEEDS, st.integers(4, 12))
def test_each_distance_is_kept_once_and_evenly(seed, count):
    points = np.random.default_rng(seed).random((count, 3))
    present = np.isfinite(as_mutual(ranges(points, points)).values)
    assert (present.astype(int) + present.T == 1 - np.eye(count)).all()
    assert np.ptp(present.sum(0)) <= 1


def test_a_log_that_merely_happens_to_be_square_is_not_mutual():
    values = scattered(8, 8, offsets=False)[0]
    assert as_mutual(values) is as_mutual(values * (1 - np.eye(8))) is None


@pytest.mark.parametrize("bias", [-0.12, 0.12])
def test_a_shared_bias_that_passes_for_another_size_is_in_the_scale_s_error(bias):
    angles = np.arange(8) * np.pi / 4
    anchors = np.column_stack([np.array([4, 5] * 4) * np.cos(angles), 3.5 * np.sin(angles), np.zeros(8)])
    trolley = (smooth_path(150) - smooth_path(150).mean(0)) * [0.5, 0.5, 0]
    result = calibrate(arrivals_at(anchors, trolley, noise=0.06, offsets=False) + bias, kind="toa", planar=True)
    assert result.range_biases == []
    assert 0.02 < abs(radius(result.positions) / radius(anchors) - 1) < 2 * result.scale_sigma


def test_precise_distances_without_a_bias_add_little_to_the_scale_s_error():
    assert calibrate(scattered(8, 150, offsets=False)[0], kind="toa").scale_sigma == pytest.approx(0.01, rel=0.02)
