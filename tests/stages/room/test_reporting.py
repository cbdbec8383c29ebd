import numpy as np
import pytest
from helpers import directions

from micsurvey.stages.room import Plane
from micsurvey.stages.room.reporting import well_fixed

NEAR, FAR, FAINT = (Plane(np.eye(3)[0], -gap, 0.002, 0.001, support) for gap, support in ((1, 50), (4, 50), (1.5, 12)))


def test_a_small_array_s_error_grows_with_a_surface_s_distance():
    points = 0.2 * np.vstack([directions(8), -directions(8)])
    (kept,) = well_fixed([NEAR, FAR, FAINT], points, 0.002)
    assert (kept.distance, kept.sigma, kept.normal_sigma) == pytest.approx((-1, 0.0102, 0.01), rel=0.01)


def test_a_wide_array_vouches_for_far_and_faint_surfaces():
    assert len(well_fixed([NEAR, FAR, FAINT], np.vstack([np.eye(3), -np.eye(3)]), 0.002)) == 3
