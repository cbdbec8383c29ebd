"""The sides of a level walk, from the walker's bobbing and from echoes, on made-up arrivals."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from helpers import SEEDS, arrivals_at
from hypothesis import given, settings

from micsurvey.stages import Arrivals
from micsurvey.stages.bundle_adjustment import (
    Adjustment,
    choose_sides,
    height_errors,
    measure_bobbing,
    place_events_on_level,
)
from micsurvey.stages.fitting import DECISIVE, Level, Model, as_nodes, covariances
from micsurvey.stages.room import level_walk
from micsurvey.stages.room.result import Room
from micsurvey.stages.room.support import with_echo_support

TIMES = np.arange(0, 18, 0.025)
ERRORS = np.full(8, 0.1)
MIRRORED = np.array([1, -1, 1, 1, 1, -1, -1, 1])


def walk(seed, bob=0.015, signs=MIRRORED):
    """Return a level fit with its heights multiplied by `signs`, and the true microphones.

    The walker's pace is uneven, the head sways as it steps, and shadows lengthen the paths.
    """
    rng = np.random.default_rng(seed)
    bearings = (np.arange(8) + rng.uniform(-0.3, 0.3, 8)) * np.pi / 4
    heights = rng.uniform(0.4, 1, 8) * rng.permutation([1, 1, 1, 1, 1, -1, -1, -1])
    points = np.column_stack([2.4 * np.cos(bearings), 1.8 * np.sin(bearings), heights])
    steps = 2 * np.pi * np.cumsum(rng.uniform(1.7, 2.3) + 0.2 * np.sin(0.9 * TIMES)) * 0.025
    x, y = 2.2 * np.sin(0.5 * TIMES) + 0.01 * np.sin(steps), 1.6 * np.sin(0.8 * TIMES) + 0.02 * np.sin(steps / 2)
    shadows = 0.015 * np.maximum(np.sin(1.3 * TIMES[:, None] + rng.uniform(0, 6, 8)) - 0.3, 0)
    values = arrivals_at(points, np.column_stack([x, y, bob * np.sin(steps)]), seed=seed) + shadows
    values[rng.random(values.shape) < 0.05] = np.nan
    model = replace(Model.of(Arrivals(values, times=TIMES)), level=Level())
    return place_events_on_level(model, as_nodes(np.column_stack([points[:, :2], heights * signs])), 0.008, rng), points


def adjustment_of(fit):
    return Adjustment(None, fit, fit, covariances(fit, np.random.default_rng(0)), level_fit=fit)


def room_of(fit, monkeypatch, sharper=None):
    """Run the level walk's stage in a room where the search with echoes ends in `sharper`."""
    monkeypatch.setattr(level_walk, "heights_from_echoes", lambda *_: None)
    monkeypatch.setattr(level_walk, "find_planes", lambda *_: ["plane"])
    echoes, rng = SimpleNamespace(rows=np.arange(40)), np.random.default_rng(0)
    return level_walk.room_of_level_walk(adjustment_of(fit), fit, echoes, lambda *_: sharper, rng)


def agree(heights, points):
    return abs(np.sign(heights * points[:, 2]).sum()) == len(points)


@settings(max_examples=5, deadline=None, derandomize=True)
@given(SEEDS)
def test_bobbing_shows_every_side(seed):
    fit, points = walk(seed)
    sides = choose_sides(measure_bobbing(fit), fit.microphones[:, 2], ERRORS)
    assert agree(sides.heights, points)
    assert sides.nats.min() > DECISIVE


@settings(max_examples=5, deadline=None, derandomize=True)
@given(SEEDS)
def test_a_source_that_only_sways_shows_no_side(seed):
    fit, _ = walk(seed, bob=0)
    assert choose_sides(measure_bobbing(fit), fit.microphones[:, 2], ERRORS) is None


def test_events_that_are_far_apart_show_no_bobbing():
    assert measure_bobbing(walk(0)[0].on(slice(None, None, 10))) is None


def test_the_gradient_of_the_likelihood_matches_finite_differences():
    fit, points = walk(0)
    bobbing, heights = measure_bobbing(fit), 0.8 * points[:, 2]
    nats, gradient = bobbing.nats(heights)
    numeric = [(bobbing.nats(heights + step)[0] - nats) / 1e-6 for step in 1e-6 * np.eye(8)]
    assert numeric == pytest.approx(gradient, abs=0.01)


def test_bobbing_narrows_a_doubtful_height_and_widens_a_wrong_one():
    fit, points = walk(1, signs=1)
    bobbing, heights, first = measure_bobbing(fit), points[:, 2], np.eye(8)[0]
    narrowed = height_errors(bobbing, heights, 0.005 + 0.5 * first, ERRORS)
    assert narrowed[0] < 0.06
    assert narrowed[1:].max() < 0.006
    assert height_errors(bobbing, heights + 0.3 * first, np.full(8, 0.005), ERRORS)[0] > 0.1


def test_bobbing_settles_the_sides_without_echoes(monkeypatch):
    fit, points = walk(2)
    room = room_of(fit, monkeypatch)
    assert room.echoes.sides_settled
    assert agree(room.adjustment.microphones[:, 2], points)
    assert room.adjustment.sigmas.max() < 0.15


def test_echoes_that_contradict_the_bobbing_are_set_aside(monkeypatch):
    fit, points = walk(2)
    misled = Room(["plane"], with_echo_support(adjustment_of(fit), sides_settled=True, clear_sides=np.full(8, True)))
    room = room_of(fit, monkeypatch, misled)
    assert not room.planes
    assert agree(room.adjustment.microphones[:, 2], points)


def test_error_bars_reach_the_mirror_images_if_nothing_shows_the_sides(monkeypatch):
    fit, points = walk(2, bob=0)
    assert room_of(fit, monkeypatch).adjustment.sigmas == pytest.approx(2**0.5 * np.abs(points[:, 2]), rel=0.05)


def test_an_open_side_widens_only_its_own_microphone():
    fit, _ = walk(2, signs=1)
    nats = np.where(np.arange(8) == 3, 0, 50)
    doubtful = replace(adjustment_of(fit), mirror_shift=fit.microphones * [0, 0, 2], side_nats=nats)
    assert doubtful.sigmas[3] > abs(fit.microphones[3, 2])
    assert np.delete(doubtful.sigmas, 3) == pytest.approx(np.delete(adjustment_of(fit).sigmas, 3))


@pytest.mark.parametrize(("settled", "borne_out"), [(True, True), (True, False), (False, True)])
def test_without_bobbing_the_free_fit_counts_only_if_echoes_bear_out_every_place(monkeypatch, settled, borne_out):
    fit, _ = walk(2, bob=0)
    free = Room(["plane"], with_echo_support(adjustment_of(fit), sides_settled=settled, vouched=np.full(8, borne_out)))
    assert (room_of(fit, monkeypatch, free) is free) == (settled and borne_out)


def test_a_known_side_excludes_places_on_the_other():
    above = np.array([0, 0, 0.5])
    assert [Level(sides=(1, -1, 0)).allows(k, above) for k in range(3)] == [True, False, True]
    assert Level().allows(0, -above)
