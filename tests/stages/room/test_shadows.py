"""Which microphones are left to the echoes, and when echoes vouch for a place."""

import numpy as np
import pytest
from helpers import ROOM, arrivals_at, fit_from

from micsurvey.stages.room.shadows import (
    borne_out,
    comes_early,
    in_shadow,
    unfixed,
    unsupported,
    unsupported_heights,
    without_direct_sound,
)


def fit_with_detours(share, seed):
    """So many of the third microphone's arrivals come 3 to 20 cm late."""
    rng = np.random.default_rng(seed)
    points, sources = ROOM * rng.random((8, 3)), ROOM * rng.random((150, 3))
    values = arrivals_at(points, sources, seed=seed)
    values[:, 2] += (rng.random(150) < share) * rng.uniform(0.03, 0.2, 150)
    return fit_from(points, values)


@pytest.mark.parametrize("seed", range(4))
def test_a_microphone_is_in_shadow_if_much_of_its_direct_sound_is_late_and_three_planes_can_place_it(seed):
    fit = fit_with_detours(0.5, seed)
    assert np.flatnonzero(in_shadow(fit, planes=3)).tolist() == [2]
    assert not in_shadow(fit, planes=2).any()
    assert not in_shadow(fit_with_detours(0.1, seed), planes=6).any()


@pytest.mark.parametrize("seed", range(4))
def test_two_planes_do_not_fix_a_microphone_that_lacks_direct_sound(seed):
    fit = fit_with_detours(0.6, seed)
    assert np.flatnonzero(unfixed(fit, planes=2)).tolist() == [2]
    assert not unfixed(fit, planes=3).any()
    assert not unfixed(fit_with_detours(0.1, seed), planes=2).any()


def test_only_the_shadowed_microphone_loses_its_direct_sound():
    fit, shadowed = fit_with_detours(0.5, 0), np.arange(8) == 2
    assert (np.isnan(without_direct_sound(fit, shadowed).model.arrivals.values) == shadowed).all()
    assert np.isfinite(fit.model.arrivals.values).all()


@pytest.mark.parametrize("seed", range(4))
def test_echoes_vouch_for_no_microphone_that_moved_and_for_none_with_three_planes(seed):
    shares = np.full((200, 4, 8), 0.5)
    shares[140:, :, 5] = 0.08
    fitting = np.random.default_rng(seed).random(shares.shape) < shares
    recorded = np.ones_like(fitting[:, 0])
    assert np.flatnonzero(~borne_out(fitting, recorded)).tolist() == [5]
    assert not borne_out(fitting[:, :3], recorded).any()


def test_only_a_microphone_that_lacks_both_direct_sound_and_echoes_is_in_doubt():
    direct, echoes = np.array([0.9, 0.9, 0.9, 0.5, 0.9, 0.4]), np.array([0.4, 0.4, 0.4, 0.4, 0.25, 0.2])
    doubt = unsupported(direct, echoes)
    assert not doubt[:5].any()
    assert 0.05 < doubt[5] < 0.14


def test_devices_that_hear_far_fewer_echoes_than_the_best_are_in_doubt():
    doubt = unsupported(np.ones(16), np.repeat([0.25, 0.25, 0.45, 0.5], 4), rigid=True)
    assert ((doubt > 0.03) == (np.arange(16) < 8)).all()


def test_a_shadowed_microphone_that_lacks_floor_and_ceiling_has_its_height_in_doubt():
    full, halved = np.full(8, 0.8), np.r_[0.4, np.full(7, 0.8)]
    heights = np.full(8, -0.4)
    assert unsupported_heights(halved, halved, heights) == pytest.approx([0.2, *[0] * 7])
    assert not unsupported_heights(halved, full, heights).round(9).any()


@pytest.mark.parametrize(("outwards", "early"), [(0.3, True), (0.0, False), (-0.3, False)])
def test_the_direct_sound_rules_out_a_further_place_but_not_a_nearer_one(outwards, early):
    rng = np.random.default_rng(0)
    points, sources = ROOM * rng.random((8, 3)), ROOM * rng.uniform(0.3, 0.9, (100, 3))
    points[2] = [0.2, 2, 1.2]
    fit = fit_from(points, arrivals_at(points, sources))
    places = fit.microphones.copy()
    places[2, 0] -= outwards
    assert comes_early(fit, fit, places).tolist() == [early and column == 2 for column in range(8)]
