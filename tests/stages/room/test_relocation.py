"""Resection of a misplaced microphone by its echoes."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import ROOM, arrivals_at, fit_from

from micsurvey.stages.fitting import follow_events
from micsurvey.stages.room.relocation import best_places
from micsurvey.stages.visibility.echoes import Echoes
from micsurvey.stages.visibility.planes import Plane

STEP = 0.01
PLANES = [Plane(np.eye(3)[axis], 0.0) for axis in range(3)] + [Plane(-np.eye(3)[0], -ROOM[0])]


def misplaced(shift, seed):
    """A fit whose third microphone is off by `shift`, the echoes of the true one, and the true microphones."""
    rng = np.random.default_rng(seed)
    points, sources = ROOM * rng.uniform(0.2, 0.8, (8, 3)), ROOM * rng.uniform(0.1, 0.9, (100, 3))
    fit = fit_from(points, arrivals_at(points, sources, seed=seed))
    direct = fit.model.arrivals.values
    levels = rng.normal(size=(100, 8, 1500))
    for plane in PLANES:
        paths = np.linalg.norm(plane.mirrored(fit.sources)[:, None] - fit.microphones, axis=2) + fit.events[:, 3:]
        levels[(*np.indices(paths.shape), np.rint((paths - direct) / STEP).astype(int))] += 3
    nodes = fit.nodes.copy()
    nodes[2, :3] += shift
    echoes = Echoes(direct, levels, STEP, 0, np.arange(100), *[np.zeros(0)] * 4, np.ones((100, 8), bool))
    return replace(fit, nodes=nodes), echoes, fit.microphones


@pytest.mark.parametrize("seed", range(4))
def test_a_microphone_that_is_most_of_a_metre_off_in_any_direction_is_found(seed):
    shift = np.random.default_rng(seed).normal(size=3)
    fit, echoes, truth = misplaced(0.8 * shift / np.linalg.norm(shift), seed)
    places, leads = best_places(fit, echoes, PLANES, 1.2 * (np.arange(8) == 2), np.random.default_rng(0))
    assert np.linalg.norm(places - truth, axis=1).max() < 0.015
    assert leads[2] > 0.1


@pytest.mark.parametrize("seed", range(3))
def test_a_microphone_is_found_though_it_has_drawn_the_sources_along(seed):
    fit, echoes, truth = misplaced([0.1, 0, 0], seed)
    drawn = follow_events(fit.model, fit.nodes, fit.events, 0.1)
    assert np.median(np.linalg.norm(drawn.events[:, :3] - fit.events[:, :3], axis=1)) > 0.02
    reaches = 0.5 * (np.arange(8) == 2)
    places, _ = best_places(replace(drawn, noise=fit.noise), echoes, PLANES, reaches, np.random.default_rng(0))
    assert np.linalg.norm(places[2] - truth[2]) < 0.006


def test_a_microphone_without_a_reach_stays():
    fit, echoes, _ = misplaced([0.3, 0, 0], 0)
    places, leads = best_places(fit, echoes, PLANES, np.zeros(8), np.random.default_rng(0))
    assert (places == fit.microphones).all()
    assert np.isinf(leads).all()


@pytest.mark.parametrize("moved", [False, True])
def test_a_later_place_that_went_astray_is_looked_for_round_the_earlier_one(moved):
    fit, echoes, truth = misplaced([0, 0, 6], 0)
    fit.nodes[1, :3] = truth[2] + [0.2, 0.1, 0]
    if moved:
        echoes.recorded[50:, 1] = echoes.recorded[:50, 2] = False
    places, _ = best_places(fit, echoes, PLANES, 1.2 * (np.arange(8) == 2), np.random.default_rng(0))
    assert echoes.later_places.tolist() == [False, False, moved, *[False] * 5]
    assert (np.linalg.norm(places[2] - truth[2]) < 0.015) == moved
