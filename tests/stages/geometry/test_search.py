import numpy as np
import pytest
from helpers import arrivals_at, scattered

from micsurvey.stages import Arrivals, Hypothesis, bundle_adjust
from micsurvey.stages.core import aligned_error
from micsurvey.stages.fitting import Model, as_nodes, settle
from micsurvey.stages.geometry import Minimum


@pytest.mark.parametrize("seed", range(3))
def test_a_microphone_that_settled_on_its_false_arrivals_is_moved_to_the_true_ones(seed):
    _, points, sources = scattered(10, 200, seed=seed)
    false = points + 0.06 * np.eye(10)[:, 3, None]
    values = np.where(np.arange(200)[:, None] % 5 < 2, *(arrivals_at(own, sources) for own in (false, points)))
    arrivals, rng = Arrivals(values), np.random.default_rng(0)
    misled = settle(Model.of(Arrivals(values[np.arange(200) % 5 < 2])), as_nodes(false), rng)
    assert aligned_error(misled.microphones, points) > 0.02
    adjustment = bundle_adjust([Minimum(misled, Hypothesis(false), "test")], arrivals, rng)
    assert aligned_error(adjustment.microphones, points) < 0.006
