import numpy as np
import pytest

from micsurvey.stages.visibility.planes import Plane, _candidates, _EchoPaths

FLOOR, CEILING = Plane(np.array([0.0, 0.0, 1.0]), -1.2), Plane(np.array([0.0, 0.0, -1.0]), -1.7)


@pytest.mark.parametrize("seed", range(5))
def test_a_faint_surface_that_faces_a_known_one_is_a_candidate(seed):
    """Of 2500 peaks, 100 are its echoes."""
    rng = np.random.default_rng(seed)
    sources, microphones = rng.uniform(-1, 1, (2, 2500, 3))
    direct = np.linalg.norm(sources - microphones, axis=1)
    lengths = direct + rng.uniform(0.12, 7.5, 2500)
    lengths[:100] = np.linalg.norm(sources - CEILING.mirrored(microphones), axis=1)[:100]
    labels = np.zeros(2500, int)
    paths = _EchoPaths(sources, microphones, direct**2, lengths, np.ones(2500), labels, labels)
    first = next(_candidates(paths, np.zeros(3), [FLOOR]))
    assert first.normal == pytest.approx(CEILING.normal)
    assert first.distance == pytest.approx(CEILING.distance, abs=0.07)


def test_a_surface_through_the_array_s_centre_has_a_normal():
    sources, microphones = np.random.default_rng(0).uniform([-2, -2, 0.2], [2, 2, 2], (2, 500, 3))
    lengths, labels = np.linalg.norm(sources - microphones * [1, 1, -1], axis=1), np.zeros(500, int)
    paths = _EchoPaths(
        sources, microphones, ((sources - microphones) ** 2).sum(1), lengths, np.ones(500), labels, labels
    )
    first = next(_candidates(paths, np.zeros(3), []))
    assert (abs(first.normal[2]), first.distance) == pytest.approx((1, 0), abs=0.01)
