"""Whether sources near the ground show the microphones' heights."""

import numpy as np
import pytest
from helpers import arrivals_at, error_of, field, fit_from, scattered

from micsurvey.pipeline import calibrate
from micsurvey.stages.bundle_adjustment.ground import shows_heights_near_ground


def yard(sway, seed=0):
    """Arrivals at nine posts on a grid of 12 m, from a source whose height swings by `sway` metres, and the posts."""
    posts = field(seed=seed)[1] * [0.6, 0.6, 1.5]
    times = np.linspace(0, 90, 400)
    path = np.column_stack(
        [12 + 13 * np.sin(0.21 * times), 12 + 13 * np.sin(0.29 * times), 1.8 + sway * np.sin(1.1 * times)]
    )
    return arrivals_at(posts, path, noise=0.004, seed=seed), posts


@pytest.mark.parametrize(("sway", "expected"), [(0.7, True), (0.0, False)])
def test_only_a_source_that_rises_and_falls_shows_heights(sway, expected):
    values, posts = yard(sway)
    assert shows_heights_near_ground(fit_from(posts, values)) == expected


def test_a_room_is_not_near_the_ground():
    values, points, _ = scattered()
    assert not shows_heights_near_ground(fit_from(points, values))


def test_heights_that_the_sound_fixes_do_not_give_way_to_a_plan():
    values, posts = yard(0.7)
    result = calibrate(values, kind="tdoa")
    assert (result.status, result.heights_known, result.planar) == ("ok", True, False)
    assert error_of(result, posts) < 0.05


@pytest.mark.parametrize(("noise", "seed"), [(0.006, 4), (0.01, 1)])
def test_heights_that_barely_show_are_within_their_error_bars(noise, seed):
    values, points, _ = field(9, 150, noise=noise, seed=seed)
    result = calibrate(values, kind="tdoa", settings={"outdoors": True})
    assert error_of(result, points) < 2 * np.sqrt(np.mean(result.sigmas**2))
