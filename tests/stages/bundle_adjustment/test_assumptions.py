"""When the data rule out that the files share a clock."""

import numpy as np
import pytest
from helpers import fit_from, scattered

from micsurvey.stages.bundle_adjustment.assumptions import rejected_assumptions

MICROPHONES = 12


def rejected(events, seed, drift=0.0):
    """drift: metres that the last file gains over the take."""
    values, points, _ = scattered(MICROPHONES, events, seed=seed)
    values[:, -1] += np.linspace(0, drift, events)
    fit = fit_from(points, values, times=np.arange(events, dtype=float))
    return set(rejected_assumptions(fit, False, np.arange(MICROPHONES)))


@pytest.mark.parametrize("seed", range(6))
def test_six_sounds_cannot_show_that_clocks_differ(seed):
    assert rejected(6, seed) == set()


def test_many_sounds_show_a_drifting_file():
    assert rejected(80, 0, drift=0.05) == {"one clock"}
    assert rejected(80, 0) == set()
