"""Which channels the fit with echoes gives a delay."""

import numpy as np
import pytest
from helpers import ROOM, arrivals_at, fit_from

from micsurvey.stages.core import aligned_error, ranges
from micsurvey.stages.room.images import with_chosen_delays, with_images
from micsurvey.stages.visibility.echoes import Echoes
from micsurvey.stages.visibility.planes import Plane

STEP, EVENTS = 0.005, 100
PLANES = [Plane(np.eye(3)[axis], 0.0) for axis in range(3)] + [Plane(-np.eye(3)[0], -ROOM[0])]


def echoed_with(delays):
    """The fit with images, and the truth, for microphones round a small walk. delays: (8,) in metres."""
    rng = np.random.default_rng(0)
    points = ROOM * (0.15 + 0.7 * np.array(list(np.ndindex(2, 2, 2))) + rng.uniform(-0.1, 0.1, (8, 3)))
    sources = ROOM * rng.uniform(0.3, 0.7, (EVENTS, 3))
    values, levels = arrivals_at(points, sources) + delays, np.zeros((EVENTS, 8, 2000))
    for plane in PLANES:
        lags = ranges(plane.mirrored(sources), points) - ranges(sources, points) + rng.normal(0, 0.002, values.shape)
        levels += 4 * np.exp(-((np.arange(2000) - lags[..., None] / STEP) ** 2) / 8)
    echoes = Echoes(values, levels, STEP, 0, np.arange(EVENTS), *[np.zeros(0)] * 4, np.ones(values.shape, bool))
    return with_images(fit_from(points, values), echoes, PLANES, free_delays=False), points


@pytest.mark.parametrize("delay", [0.02, -0.02])
def test_one_channel_that_is_out_of_step_gets_a_delay_and_its_true_place(delay):
    delays = delay * (np.arange(8) == 2)
    echoed, points = echoed_with(delays)
    chosen = with_chosen_delays(echoed)
    assert chosen.model.delays[:8].T.tolist() == [(np.arange(8) == 2).tolist()]
    assert chosen.nodes[:8, 3] - chosen.nodes[0, 3] == pytest.approx(delays, abs=0.002)
    assert aligned_error(chosen.microphones[:8], points) < 0.002 < aligned_error(echoed.microphones[:8], points)


def test_channels_in_step_get_no_delay():
    echoed, _ = echoed_with(np.zeros(8))
    assert with_chosen_delays(echoed) is echoed
