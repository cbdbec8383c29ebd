import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from micsurvey.stages.range_differences.stacking import SlantStack

TIMES, LAGS, STEP = 0.025 * np.arange(60), np.arange(-400, 400), 0.01


@given(st.floats(-1.5, 1.5))
def test_a_faint_moving_peak_stands_out_once_stacked(speed):
    track = speed * (TIMES - 0.75) / STEP
    noise = np.random.default_rng(0).normal(size=(60, 800))
    curves = (noise + 2.6 * np.exp(-((LAGS - track[:, None]) ** 2) / 4)).astype(np.float32)
    stacked = SlantStack.of(TIMES, slice(0, 60), STEP, 100)(curves, 200)
    single, summed = (np.mean(np.abs(rows.argmax(1) - 200 - track) < 2.5) for rows in (curves[:, 200:601], stacked))
    assert single < 0.7
    assert summed > 0.9


def test_frames_far_apart_in_time_are_not_summed():
    stack = SlantStack.of(np.arange(5.0), slice(0, 5), STEP, 100)
    assert np.count_nonzero(stack.weights, axis=1).tolist() == [1] * 5
