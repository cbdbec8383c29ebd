"""Surfaces, the upright frame and level walks, on simulated audio."""

import numpy as np
import pytest
from helpers import arrivals_at, error_of, fit_from, said, scattered

from micsurvey.datasets.simulation.scene import Scene
from micsurvey.datasets.simulation.simulator import simulate
from micsurvey.pipeline import calibrate
from micsurvey.stages.bundle_adjustment import Adjustment
from micsurvey.stages.fitting import covariances
from micsurvey.stages.room.reflectors import echoes_may_help, estimate_reflectors


def test_a_furnished_room_is_found_and_stood_upright():
    simulation = simulate(Scene(furnished=True, sound="noise", seconds=20, seed=6))
    truth = simulation.microphones
    result = calibrate(simulation.audio, sample_rate=16000, upright=int(truth[:, 2].argmax()) + 1)
    assert result.positions[:, 2] == pytest.approx(truth[:, 2], abs=0.02)
    assert {"floor", "ceiling", "wall"} == {surface.kind for surface in result.surfaces}
    walls = np.vstack([truth.T, (simulation.room - truth).T])
    misses = [
        np.abs(result.positions @ surface.normal - surface.distance - walls).max(1) for surface in result.surfaces
    ]
    assert len({gaps.argmin() for gaps in misses}) == len(misses) >= 4
    assert max(gaps.min() for gaps in misses) < 0.03
    assert error_of(result, truth) < min(0.005, 3 * result.sigmas.mean())


def test_echoes_settle_a_level_walk_unless_turned_off():
    simulation = simulate(Scene(furnished=True, path="level", sound="speech", seconds=30, seed=1))
    result = calibrate(simulation.audio, sample_rate=16000)
    assert result.status == "ok"
    assert error_of(result, simulation.microphones) < 0.01
    deaf = calibrate(simulation.audio, sample_rate=16000, settings={"room.surfaces": False})
    assert (deaf.status, deaf.surfaces, "raise and lower" in said(deaf)) == ("weak", [], True)


def test_the_open_air_and_a_table_have_no_surfaces_and_keep_their_frame():
    outdoors = calibrate(simulate(Scene(rt60=0, seconds=20)).audio, sample_rate=16000, upright=1)
    for result in (outdoors, calibrate(scattered()[0], kind="tdoa", upright=1)):
        assert (result.status, result.surfaces, "No floor was found" in said(result)) == ("ok", [], True)
        assert result.microphones[0].position == (0, 0, 0)


def test_a_much_shadowed_microphone_is_placed_right():
    """Half of one microphone's arrivals fit a place 13 cm from the true one."""
    scene = Scene(microphones=12, aperture=5.6, furnished=True, seconds=31, sound="noise", rt60=0.44, snr=34, seed=8005)
    simulation = simulate(scene)
    result = calibrate(simulation.audio, sample_rate=16000)
    assert result.status == "ok"
    assert error_of(result, simulation.microphones) < 0.005


@pytest.mark.parametrize(
    ("width", "noise", "helped"), [(4.0, 0.05, True), (4.0, 0.001, False), (0.1, 0.002, False)], ids=str
)
def test_echoes_join_only_a_rough_fit_of_a_wide_array(width, noise, helped):
    rng = np.random.default_rng(0)
    points, sources = width * rng.uniform(-0.5, 0.5, (8, 3)), rng.uniform(-2, 2, (80, 3))
    fit = fit_from(points, arrivals_at(points, sources, noise=noise))
    assert echoes_may_help(Adjustment(None, fit, fit, covariances(fit, rng))) == helped


def test_a_small_board_looks_for_no_surfaces():
    rng = np.random.default_rng(0)
    points, sources = rng.uniform(-0.08, 0.08, (12, 3)) * [1, 1, 0], rng.uniform(0.1, 0.5, (80, 3))
    fit = fit_from(points, arrivals_at(points, sources, noise=1e-4))
    adjustment = Adjustment(None, fit, fit, covariances(fit, rng))
    assert estimate_reflectors(adjustment, object(), object(), rng).planes == []
