import numpy as np
import pytest
from helpers import SEEDS, arrivals_at, devices, smooth_path
from hypothesis import given

from micsurvey.stages import Arrivals, Problem
from micsurvey.stages.core import aligned_error
from micsurvey.stages.fitting import ShapePrior
from micsurvey.stages.geometry.bearings import FromBearings, device_bearings, gives_bearings, triangulated

SQUARE = 0.04 * np.array([[1.0, 0, 0], [0, 1, 0], [-1, 0, 0], [0, -1, 0]])


def test_a_device_gives_a_bearing_from_three_arrivals_or_more():
    values = 7 - np.tile(SQUARE @ [0.48, 0.64, 0.6], (3, 1))
    values[1, 0] = values[2, :2] = np.nan
    bearings, centred = device_bearings(values, SQUARE + 5)
    assert (*bearings[:2], *centred[:2]) == pytest.approx([0.6 + 0.8j] * 2 + [7] * 2)
    assert np.isnan(bearings[2])


def test_an_upright_board_gives_no_bearing():
    found = [gives_bearings(ShapePrior.rigid(np.arange(4), points)) for points in (SQUARE, SQUARE[:, ::-1])]
    assert found == [True, False]


@given(SEEDS)
def test_bearings_meet_at_the_source(seed):
    places, sources = np.array([0, 4, 4 + 3j, 3j]), np.random.default_rng(seed).uniform(0.5, 2.5, (5, 2)) @ [1, 1j]
    bearings = (sources[:, None] - places) / np.abs(sources[:, None] - places)
    bearings[0, 2] = np.nan
    assert triangulated(places, bearings) == pytest.approx(sources, abs=1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_bearings_and_delays_place_devices_that_are_drawn_turned_and_too_far_apart(seed):
    (points, drawn), rng, clocks = devices(seed), np.random.default_rng(seed), np.arange(16) // 4
    drawn[:, :2] += 0.3 * drawn.reshape(4, 4, 3).mean(1)[clocks, :2]
    late, times = np.array([0, 2.5, -1.5, 3])[clocks], np.linspace(0, 30, 200)
    values = arrivals_at(points, smooth_path(200) * [1, 1, 0.3] + [0, 0, 0.8], noise=0.001, seed=seed) + late
    arrivals = Arrivals(values, times=times, devices=clocks)
    rigid = [ShapePrior.rigid(members, drawn[members]) for members in np.arange(16).reshape(4, 4)]
    (found,) = FromBearings(drawn, rigid, arrivals).estimate(Problem(arrivals), rng)
    assert aligned_error(found.microphones * [1, 1, 0], points * [1, 1, 0]) < 0.15 < aligned_error(drawn, points) / 4
    assert found.clocks[:, 0] == pytest.approx(late, abs=0.2)
