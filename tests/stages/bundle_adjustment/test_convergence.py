import numpy as np
import pytest
from helpers import arrivals_at, scattered, smooth_path

from micsurvey.stages import AdjustmentOptions, Arrivals
from micsurvey.stages.bundle_adjustment.convergence import converged
from micsurvey.stages.core.alignment import aligned_error
from micsurvey.stages.core.screening import is_path
from micsurvey.stages.fitting.fit import as_nodes, settle
from micsurvey.stages.fitting.model import Model


@pytest.mark.parametrize("noise", [0.001, 0.05])
def test_adjustment_converges_and_measures_the_noise(noise):
    values, points, _ = scattered(10, 200, noise=noise, outliers=0.05, gaps=0.05)
    rng = np.random.default_rng(0)
    fit = converged(settle(Model.of(Arrivals(values)), as_nodes(points + rng.normal(0, 0.2, (10, 3))), rng), rng)
    assert aligned_error(fit.microphones, points) < 1.5 * noise
    assert fit.noise == pytest.approx(noise, rel=0.25)
    assert fit.model.stiffness == 0


def test_a_path_is_recognised_and_smoothed():
    values, points, _ = scattered(6)
    sources, rng = smooth_path(500), np.random.default_rng(0)
    arrivals = Arrivals(arrivals_at(points, sources, noise=0.1, offsets=False), "toa")
    assert is_path(arrivals)
    assert not is_path(Arrivals(values))
    start = settle(Model.of(arrivals), as_nodes(points), rng)
    smooth, rough = (converged(start, rng, AdjustmentOptions(smoothness=flag)) for flag in (True, False))
    assert aligned_error(smooth.events[:, :3], sources) < 0.6 * aligned_error(rough.events[:, :3], sources)
