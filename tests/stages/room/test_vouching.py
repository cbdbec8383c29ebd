"""When echoes vouch for a place, and what is left in the error bars when they do not."""

from dataclasses import replace

import numpy as np
import pytest
from rooms import ODD, PLANES, room

from micsurvey.stages.bundle_adjustment import Adjustment
from micsurvey.stages.fitting import sigmas
from micsurvey.stages.room.error_bars import covariances_with_echoes
from micsurvey.stages.room.images import with_images
from micsurvey.stages.room.relocation import Resection
from micsurvey.stages.room.vouching import vouch


def vouching(*, direct=1.0, echoes=1.0, spread=0.0, surfaces=4, usual_echoes=5.0):
    """Eight microphones with 160 events. The odd one has these shares of the others' scores, by stretch."""
    usual = np.array([[30.0], [10 * usual_echoes]]) * np.ones(16)
    resections = [Resection(np.zeros(3), np.zeros((3, 3)), usual)] * 8
    odd = np.array([usual[0] * direct, usual[1] * echoes])
    resections[ODD] = Resection(np.zeros(3), spread**2 * np.eye(3), odd)
    return vouch(resections, np.full(8, 160), surfaces)


@pytest.mark.parametrize(
    ("odd", "vouched", "unproven"),
    [
        pytest.param({}, True, False, id="all is heard"),
        pytest.param({"direct": 0.3}, True, False, id="in shadow"),
        pytest.param({"direct": 0.3, "surfaces": 2}, False, True, id="in shadow, with too few surfaces"),
        pytest.param({"direct": 0.3, "echoes": 0.1}, False, True, id="neither is heard"),
        pytest.param({"echoes": 0.0}, False, True, id="no echo of four"),
        pytest.param({"echoes": 0.0, "surfaces": 2}, False, False, id="no echo of two"),
        pytest.param({"echoes": np.arange(16) < 12}, False, False, id="it moved"),
        pytest.param({"spread": 0.1}, False, False, id="it has a rival"),
    ],
)
def test_echoes_vouch_for_one_clear_place_that_they_reach_throughout(odd, vouched, unproven):
    found = vouching(**odd)
    assert (found.vouched[ODD], found.unproven[ODD]) == (vouched, unproven)
    assert not np.delete(found.unproven, ODD).any()


def test_echoes_that_nobody_hears_clearly_are_chance():
    assert vouching(usual_echoes=0.2).is_chance
    assert not vouching(echoes=0).is_chance


@pytest.fixture(scope="module")
def error_bars():
    scene = room(0)
    echoed = with_images(scene.fit, scene.echoes, PLANES, free_delays=False)
    direct = Adjustment(None, scene.fit, scene.fit, np.tile(np.diag([0.05**2, 0, 0, 0, 0]), (8, 1, 1)))

    def measure(noise=echoed.noise, **odd):
        fit, rng = replace(echoed, noise=noise), np.random.default_rng(0)
        return sigmas(covariances_with_echoes(fit, np.zeros((8, 3, 3)), vouching(**odd), direct, scene.fit, rng))

    return measure


def test_one_unproven_microphone_widens_only_its_own_error_bar(error_bars):
    errors = error_bars(echoes=0)
    assert errors[ODD] > 0.3 > 0.005 > np.delete(errors, ODD).max()


@pytest.mark.parametrize(("noise", "nats", "proven"), [(0.002, 1, True), (0.007, 5, True), (0.007, 1, False)])
def test_echoes_that_are_both_loose_and_faint_leave_the_direct_sound_s_errors(error_bars, noise, nats, proven):
    errors = error_bars(noise, usual_echoes=nats)
    assert errors.max() < 0.01 if proven else errors.min() >= 0.05
