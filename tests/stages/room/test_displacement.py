"""A move near the end of a take, told from a shadow and from dropped samples by the echoes."""

from types import SimpleNamespace

import numpy as np
import pytest
from helpers import ROOM, arrivals_at, fit_from

from micsurvey.stages.room import displacement
from micsurvey.stages.room.displacement import late_move
from micsurvey.stages.visibility import PlaceLikelihood
from micsurvey.stages.visibility.echoes import Echoes
from micsurvey.stages.visibility.planes import Plane

STEP, TIMES = 0.01, np.arange(150) / 5
END = TIMES > 25.9
PLANES = [Plane(np.eye(3)[axis], 0.0) for axis in range(3)] + [Plane(-np.eye(3)[0], -ROOM[0])]


def found_in(seed, *, way=(0, 0, 0), detour=0.0, delay=0.0, latency=0.0):
    """At the end, the third microphone goes this way, its direct sound takes a detour, or all its sound is late.

    With a latency it is always late, and the source goes from one end of the room to the other.
    """
    rng = np.random.default_rng(seed)
    points, sources = ROOM * rng.uniform(0.2, 0.8, (8, 3)), ROOM * rng.uniform(0.1, 0.9, (len(TIMES), 3))
    sources = sources[np.argsort(sources[:, 0])] if latency else sources
    changed = END[:, None] & (np.arange(8) == 2)
    places = points + changed[..., None] * np.array(way)
    lengths = np.linalg.norm(sources[:, None] - places, axis=2)
    further = lengths - np.linalg.norm(sources[:, None] - points, axis=2) + changed * (detour + delay)
    values = arrivals_at(points, sources, seed=seed) + further + latency * (np.arange(8) == 2)
    levels = rng.normal(size=(*values.shape, 1500))
    for plane in PLANES:
        lags = np.linalg.norm(plane.mirrored(sources)[:, None] - places, axis=2) - lengths - changed * detour
        levels += 4 * np.exp(-((np.arange(1500) - lags[..., None] / STEP) ** 2) / 4)
    echoes = Echoes(values, levels, STEP, 0, np.arange(len(TIMES)), *[np.zeros(0)] * 4, np.ones(values.shape, bool))
    return late_move(fit_from(points, values, times=TIMES), echoes, PLANES, rng)


@pytest.mark.parametrize(("seed", "way"), [(0, [0.04, -0.04, 0]), (1, [-0.1, 0.15, 0]), (2, [0.3, 0.3, 0.1])])
def test_a_move_in_the_last_seconds_is_named_timed_and_sized(seed, way):
    move = found_in(seed, way=way)
    assert (move.kind, move.columns, move.confirmed, move.doubtful) == ("move", (2,), True, False)
    assert move.time == pytest.approx(25.9, abs=0.45)
    assert move.size == pytest.approx(np.linalg.norm(way), abs=0.02)


def test_a_move_beyond_the_search_is_only_a_sign():
    move = found_in(1, way=[0.75, 0, 0])
    assert (move.columns, move.confirmed) == ((2,), False)


@pytest.mark.parametrize("metres", [0.05, 0.3])
@pytest.mark.parametrize("cause", ["detour", "delay"])
def test_a_shadow_or_dropped_samples_are_no_move(cause, metres):
    assert found_in(3, **{cause: metres}) is None


@pytest.mark.parametrize("seed", [6, 12, 16])
def test_a_channel_that_is_always_late_has_not_moved(seed):
    assert found_in(seed, latency=0.08) is None


def step_in_a_hall(seed, *, way=(0, 0, 0), detour=0.0):
    """Only the floor and one wall are in earshot. The microphone goes this way, or the floor's echo turns late."""
    rng, planes = np.random.default_rng(seed), [PLANES[2], PLANES[1]]
    place = np.array([8.0, 2.0, 0.7])
    sources = np.column_stack([np.linspace(0.5, 3, len(TIMES)), rng.uniform(1.8, 2.2, len(TIMES)), 1.2 + 0 * TIMES])
    images = np.stack([sources, *(plane.mirrored(sources) for plane in planes)], 1)
    paths = np.linalg.norm(images - (place + END[:, None] * np.array(way))[:, None], axis=2)
    paths[:, 1] += END * detour
    levels = 4 * np.exp(-((np.arange(1500) - paths[:, 1:, None] / STEP) ** 2) / 4).sum(1)
    levels += rng.normal(size=levels.shape)
    witnesses = PlaceLikelihood.of(images, np.zeros(len(TIMES)), levels, STEP)
    return displacement.displacement(witnesses, place, rng)


@pytest.mark.parametrize(("seed", "detour"), [(0, 0.06), (1, 0.1), (2, 0.15)])
def test_a_shadow_on_one_of_few_echoes_is_at_most_a_doubtful_move(seed, detour):
    step = step_in_a_hall(seed, detour=detour)
    assert step is None or step.doubtful


@pytest.mark.parametrize("way", [[0.2, -0.3, 0], [-0.1, 0.2, 0]])
def test_two_echoes_can_show_a_move(way):
    step = step_in_a_hall(0, way=way)
    assert TIMES[step.first] == pytest.approx(26, abs=0.45)
    assert not step.doubtful


def test_the_echoes_of_a_level_walk_are_not_asked():
    model = SimpleNamespace(arrivals=SimpleNamespace(times=TIMES), has_rigid_devices=False, level=object())
    fit, echoes = SimpleNamespace(model=model, nodes=np.zeros((8, 3))), SimpleNamespace(rows=np.arange(150))
    assert late_move(fit, echoes, PLANES, np.random.default_rng(0)) is None


def test_a_take_that_fits_to_its_end_costs_no_fit_with_images(monkeypatch):
    monkeypatch.setattr(displacement, "with_images", lambda *_, **__: pytest.fail("It was made."))
    assert found_in(4) is None
