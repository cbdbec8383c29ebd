from dataclasses import replace

import numpy as np
import pytest
from helpers import SEEDS, assert_jacobians
from hypothesis import given, settings

from micsurvey.stages import Arrivals
from micsurvey.stages.bundle_adjustment import AdjustmentOptions, HeldArray, adjust_held
from micsurvey.stages.core import ranges
from micsurvey.stages.fitting import Model, as_nodes, track_events

TIMES = np.linspace(0, 30, 200)
PATH = 2 + 1.2 * np.sin(TIMES[:, None] * [0.9, 0.6, 1.3] + [0, 1, 2])
CORNERS = 4.0 * np.array(list(np.ndindex(2, 2, 2)))
SWING = 0.1 * np.cos(2 * np.pi * TIMES / 15)


def distances(delays, rng, microphones=CORNERS, **fields):
    values = ranges(PATH, microphones) + 3 + delays[:, None] + rng.normal(0, 0.002, (len(TIMES), len(microphones)))
    return Arrivals(values, "toa", TIMES, runs=np.zeros(len(TIMES), int), **fields)


def tracked(arrivals, rng):
    return track_events(Model.of(arrivals, fixed=True), as_nodes(CORNERS), rng)


def test_jacobians_with_wander_and_runs_match_finite_differences():
    rng = np.random.default_rng(0)
    arrivals = Arrivals(rng.random((9, 6)), "toa", np.arange(9.0), runs=np.arange(9) // 5)
    assert_jacobians(replace(Model.of(arrivals), wander=3), rng.random((6, 9)), rng.random((9, 4)))


@settings(max_examples=5, deadline=None)
@given(SEEDS)
def test_a_steady_drift_is_given_no_wander(seed):
    rng = np.random.default_rng(seed)
    assert tracked(distances(0.01 * TIMES, rng), rng).model.wander == 0


def test_the_wander_is_recovered():
    rng = np.random.default_rng(0)
    fit = tracked(distances(SWING, rng), rng)
    assert fit.model.wander_of(fit.nodes) == pytest.approx(SWING, abs=0.003)


def test_responses_with_one_latency_have_no_wander():
    rng = np.random.default_rng(0)
    assert tracked(distances(SWING, rng, drifting=False), rng).model.wander == 0


def test_four_held_microphones_locate_a_wandering_player():
    rng, microphones = np.random.default_rng(0), CORNERS[[0, 3, 5, 6]]
    arrivals = distances(SWING, rng, microphones)
    held = adjust_held(HeldArray(microphones, np.zeros(4)), arrivals, rng, AdjustmentOptions())
    assert np.median(np.linalg.norm(held.track(arrivals, rng).events[:, :3] - PATH, axis=1)) < 0.005
