"""The simulator's wind and ground."""

import numpy as np
import pytest

from micsurvey.datasets.simulation.scene import Scene
from micsurvey.datasets.simulation.simulator import simulate


@pytest.mark.parametrize("wind", [(0, 0), (12, -5)])
def test_a_click_comes_with_the_wind_and_then_off_the_ground(wind):
    scene = Scene(outdoors=True, aperture=20, wind=wind, path="still", seconds=1, snr=100, sample_rate=48000)
    simulation = simulate(scene, np.eye(1, 9600, 4800)[0])
    for image, samples in ((1, simulation.audio.argmax(0)), (-1, np.argsort(-simulation.audio, axis=0)[:6])):
        rays = simulation.microphones * [1, 1, image] - simulation.path[0, 1:]
        lengths = np.linalg.norm(rays, axis=1)
        expected = 4800 + 48000 * lengths / (343 + rays[:, :2] @ wind / lengths)
        assert (np.abs(np.atleast_2d(samples) - expected).min(0) < 1).all()
