import numpy as np
import pytest
from helpers import arrivals_at, excerpts_of, fit_from, scattered, smooth_path

from micsurvey.stages.core import ranges
from micsurvey.stages.levels import estimate_gains, gain_band


@pytest.mark.parametrize("diffuse", [0, 0.3])
def test_gains_are_told_from_distance_and_from_the_source_s_level(diffuse):
    rng, points = np.random.default_rng(0), scattered()[1]
    path, gains = smooth_path(40) * [0.5, 1, 1], rng.uniform(-8, 8, 8)  # the source keeps to one side
    levels = np.sqrt(ranges(path, points) ** -2 + diffuse) * 10 ** (gains / 20) * rng.uniform(0.2, 1, (40, 1))
    audio = np.repeat(levels, 4000, axis=0) * rng.normal(size=(160000, 1))
    fit = fit_from(points, arrivals_at(points, path), times=(np.arange(40) + 0.5) / 4)
    found = estimate_gains(excerpts_of(audio), fit, (400, 2500), 343)
    assert found.decibels == pytest.approx(gains - np.median(gains), abs=0.4)


def test_a_sound_above_the_usual_band_is_measured_in_its_own():
    assert (gain_band((200, 7500)), gain_band((2000, 6000))) == ((400, 2500), (2000, 6000))
