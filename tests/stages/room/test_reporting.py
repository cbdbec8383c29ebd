import numpy as np
import pytest
from helpers import directions, fit_from, scattered

from micsurvey.stages.bundle_adjustment import Adjustment
from micsurvey.stages.fitting import covariances
from micsurvey.stages.room import Plane
from micsurvey.stages.room.reflectors import _reaching_mirror_images
from micsurvey.stages.room.reporting import well_fixed

NEAR, FAR, FAINT = (Plane(np.eye(3)[0], -gap, 0.002, 0.001, support) for gap, support in ((1, 50), (4, 50), (1.5, 12)))


def test_a_small_array_s_error_grows_with_a_surface_s_distance():
    points = 0.2 * np.vstack([directions(8), -directions(8)])
    (kept,) = well_fixed([NEAR, FAR, FAINT], points, 0.002)
    assert (kept.distance, kept.sigma, kept.normal_sigma) == pytest.approx((-1, 0.0102, 0.01), rel=0.01)


def test_a_wide_array_vouches_for_far_and_faint_surfaces():
    assert len(well_fixed([NEAR, FAR, FAINT], np.vstack([np.eye(3), -np.eye(3)]), 0.002)) == 3


@pytest.mark.parametrize(("height", "is_behind"), [(-0.08, True), (0.0, False), (0.08, False)])
def test_only_a_microphone_behind_a_surface_gets_an_error_bar_that_reaches_its_mirror_image(height, is_behind):
    values, points, _ = scattered()
    fit = fit_from(points, values)
    direct = Adjustment(None, fit, fit, covariances(fit, np.random.default_rng(0)))
    nearest = direct.microphones[:, 0].argmin()
    wall = Plane(np.eye(3)[0], direct.microphones[nearest, 0] - height, 0.002, 0.001, 50)
    widened = _reaching_mirror_images(direct, [wall])
    assert np.flatnonzero(widened.sigmas > 0.1).tolist() == [nearest] * is_behind
    assert np.delete(widened.sigmas, nearest).max() < 0.02
