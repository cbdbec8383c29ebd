import numpy as np
import pytest

from micsurvey.datasets.simulation.sounds import apply_filter
from micsurvey.stages import Arrivals, Excerpts
from micsurvey.stages.signal_processing import measure_conditions

RATE, DELAYS, TIMES = 16000, np.array([0, 37, -80, 12, 150, -41]), np.arange(0.1, 7.9, 0.025)
RNG = np.random.default_rng(0)
HISS, NOISE = RNG.normal(size=8 * RATE), RNG.normal(size=(8 * RATE, 6))


def measured(sound, noise, known=True, signs=1.0):
    audio = np.column_stack([np.roll(sound, delay) for delay in DELAYS]) * signs + noise * NOISE
    lags = np.where(np.reshape(known, (-1, 1)), np.tile(343 * DELAYS / RATE, (len(TIMES), 1)), np.nan)
    return measure_conditions(
        Excerpts.of(audio, RATE), Arrivals(lags, times=TIMES), signs * np.ones(6), (200, 7500), 343, 0
    )


def test_each_channel_gets_its_own_ratio_of_direct_sound():
    decibels = np.array([10, 5, 0, 0, -5, -10])
    found = measured(HISS, 10 ** (-decibels / 20), signs=np.array([1, -1, 1, 1, 1, 1]))
    assert found.direct == pytest.approx(decibels, abs=2)
    assert found.band == pytest.approx(np.tile([200, 7500], (6, 1)))
    assert (found.followed, found.above_floor.max() < 2) == (pytest.approx(1), True)


def test_the_band_is_where_the_direct_sound_is():
    found = measured(apply_filter(HISS, RATE, lambda hertz: (hertz > 900) & (hertz < 2500)), 0.3)
    assert found.band == pytest.approx(np.tile([900, 2500], (6, 1)), rel=0.35)


def test_only_moments_with_arrivals_are_followed():
    assert measured(HISS, 1, TIMES < 2).followed == pytest.approx(0.25, abs=0.03)
    nothing = measured(HISS, 1, False)
    assert (nothing.followed, np.isnan(nothing.direct).all()) == (0, True)


@pytest.mark.parametrize("seconds", [0.5, 1.5])
def test_pauses_show_the_reverberation_and_the_floor(seconds):
    found = measured(HISS * 10 ** (-3 * (np.arange(len(HISS)) / RATE % (0.8 * seconds)) / seconds), 0.01)
    assert found.reverberation == pytest.approx(seconds, rel=0.15)
    assert found.above_floor == pytest.approx(36, abs=3)
    assert np.isnan(measured(HISS, 0.01).reverberation).all()
