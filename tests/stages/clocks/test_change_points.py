import numpy as np
import pytest
from helpers import SEEDS, arrivals_at, fit_from, scattered, smooth_path
from hypothesis import given, settings
from hypothesis import strategies as st

from micsurvey.stages.clocks import find_change_points, select_delays

TIMES, DEVICES = np.linspace(0, 40, 600), np.arange(9)


def changes_in(change, seed):
    _, points, _ = scattered(9, seed=seed)
    fit = fit_from(points, arrivals_at(points, smooth_path(600), seed=seed) + change, times=TIMES, devices=DEVICES)
    return find_change_points(fit, DEVICES, np.random.default_rng(0))


@given(SEEDS, st.integers(0, 8), st.floats(10, 30), st.sampled_from([-0.05, -0.5, 0.1]))
@settings(max_examples=12)
def test_a_step_is_found_with_its_device_time_and_size(seed, column, time, delay):
    step = changes_in(delay * np.outer(time < TIMES, column == DEVICES), seed)[0]
    assert (step.kind, step.columns, step.confirmed) == ("delay", (column,), True)
    assert step.time == pytest.approx(time, abs=0.5)
    assert step.delay == pytest.approx(delay, abs=0.01)


@given(SEEDS)
@settings(max_examples=8)
def test_a_steady_take_has_none(seed):
    assert changes_in(0, seed) == []


@pytest.mark.parametrize(("kind", "silent"), [("vanish", TIMES > 25), ("appear", TIMES < 25)])
def test_a_channel_that_has_arrivals_for_a_part_of_the_take(kind, silent):
    found = changes_in(np.where(np.outer(silent, DEVICES == 2), np.nan, 0), 0)
    (change,) = (change for change in found if change.confirmed)
    assert (change.kind, change.columns, change.time) == (kind, (2,), pytest.approx(25, abs=0.5))


@given(SEEDS, st.sampled_from([[], [3], [0, 1], [1, 3, 5, 7, 9]]))
@settings(max_examples=12)
def test_only_the_late_channels_get_a_delay(seed, late):
    values, points, _ = scattered(10, 200, seed=seed)
    delays = 0.04 * np.isin(np.arange(10), late)
    fit = select_delays(fit_from(points, values + delays), None)[0]
    assert fit.model.delays is None if not late else fit.model.delays.shape[1] == 1
    assert fit.nodes[:, 3] - fit.nodes[:, 3].min() == pytest.approx(delays, abs=0.004)
