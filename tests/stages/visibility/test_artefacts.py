"""Correlation makes peaks before an arrival, which must not pass for sound."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from micsurvey.stages.visibility.artefacts import without_ghosts, without_leaks, without_ringing
from micsurvey.stages.visibility.profiles import Profiles

ZERO = 100
CELLS = np.arange(-ZERO, ZERO + 1)


def profiles_of(levels):
    return Profiles(np.zeros(levels.shape[:2]), levels, 0.01, ZERO)


@given(st.integers(5, 90), st.floats(1, 8))
def test_one_channel_s_echo_is_no_early_sound_in_the_others(lag, height):
    levels = np.zeros((1, 5, len(CELLS)))
    levels[..., ZERO] = 10
    levels[0, 0, ZERO + lag] = height
    levels[0, 1:, ZERO - lag] = height / 4
    cleaned = without_ghosts(profiles_of(levels), np.ones((1, 5), bool)).levels
    assert np.abs(cleaned[..., :ZERO]).max() < height / 15
    assert np.array_equal(cleaned[..., ZERO:], levels[..., ZERO:])


@pytest.mark.parametrize("cells_per_zero", [1.3, 2, 4])
def test_the_ringing_of_a_loud_pulse_goes_and_an_earlier_pulse_stays(cells_per_zero):
    levels = np.tile(40 * np.sinc(CELLS / cells_per_zero), (3, 6, 1))
    levels[:, 0] += 6 * np.sinc((CELLS + 60) / cells_per_zero)
    cleaned = without_ringing(profiles_of(levels)).levels
    ringing = slice(ZERO - 44, ZERO - 5)
    assert levels[:, 1:, ringing].max() > 1.5
    assert cleaned[:, 1:, ringing].max() < 1
    assert cleaned[0, 0, ZERO - 60] > 4


def test_another_microphone_s_arrival_is_no_early_sound_but_any_other_lag_may_be():
    levels = np.full((1, 3, len(CELLS)), 5.0)
    cleaned = without_leaks(Profiles(np.array([[2.0, 2.5, 2.8]]), levels, 0.01, ZERO)).levels[0]
    assert (cleaned[0] == 5).all()
    assert cleaned[1, ZERO - 50] == cleaned[2, ZERO - 80] == cleaned[2, ZERO - 30] == 1
    assert cleaned[1, ZERO - 30] == cleaned[2, ZERO - 50] == cleaned[2, ZERO] == 5
