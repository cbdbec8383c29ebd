"""A channel that hops between its direct sound and a wall's echo keeps only the first."""

import numpy as np
import pytest
from helpers import ROOM, SEEDS, arrivals_at
from hypothesis import given, settings

from micsurvey.stages import Arrivals
from micsurvey.stages.matching.first_arrivals import keep_first_arrivals

TIMES = 0.025 * np.arange(400)


def kept_of(seed, lateness, gaps=0.0):
    """Which arrivals of a walk are kept, if those of the first microphone are late by (frames,) metres."""
    rng = np.random.default_rng(seed)
    path = ROOM * (0.5 + 0.3 * np.sin(TIMES[:, None] * [0.6, 0.8, 1.3] + rng.uniform(0, 6, 3)))
    values = arrivals_at(ROOM * rng.random((8, 3)), path, seed=seed)
    values[:, 0] += lateness
    values[rng.random(values.shape) < gaps] = np.nan
    return np.isfinite(keep_first_arrivals(Arrivals(values, times=TIMES), 0.02).values), np.isfinite(values)


@settings(max_examples=10, deadline=None)
@given(SEEDS)
def test_a_clean_walk_with_gaps_loses_nothing(seed):
    kept, present = kept_of(seed, 0.0, gaps=0.1)
    assert (kept == present).all()


@pytest.mark.parametrize("share", [0.2, 0.6])
def test_the_echo_is_dropped_even_where_it_is_picked_more_often(share):
    is_echo = np.repeat(np.random.default_rng(0).random(100) < share, 4)
    kept, _ = kept_of(0, 0.2 * is_echo)
    assert kept[is_echo, 0].mean() < 0.1 < 0.95 < kept[~is_echo, 0].mean()
    assert kept[:, 1:].all()


def test_a_few_early_ghosts_do_not_take_the_direct_sound_s_place():
    is_ghost = np.arange(400) % 20 == 10
    assert (kept_of(1, -0.2 * is_ghost)[0][:, 0] == ~is_ghost).all()


def test_a_lasting_step_costs_only_the_second_after_it():
    kept, _ = kept_of(2, 0.3 * (TIMES > 5))
    assert kept[(TIMES <= 5) | (TIMES > 6), 0].all()
