"""Resection of a misplaced microphone on its unpicked profiles."""

from dataclasses import replace

import numpy as np
import pytest
from rooms import EVENTS, ODD, PLANES, room, silent_room

from micsurvey.stages.fitting import follow_events, sigmas
from micsurvey.stages.room.relocation import echoes_show_moves, resect_by_echoes
from micsurvey.stages.room.witnesses import witnesses_at

IS_ODD = np.arange(8) == ODD


def heard_in(fit, echoes, planes=PLANES):
    return [witnesses_at(column, fit, echoes, planes).likelihood for column in range(8)]


def resected(fit, echoes, planes=PLANES):
    """The best places, and the RMS sizes of the spreads."""
    heard = heard_in(fit, echoes, planes)
    found = resect_by_echoes(fit, heard, fit.microphones, echoes, planes, np.random.default_rng(0))
    return np.array([each.best for each in found]), sigmas(np.array([each.spread for each in found]))


def shifted(fit, shift):
    nodes = fit.nodes.copy()
    nodes[ODD, :3] += shift
    return replace(fit, nodes=nodes)


@pytest.mark.parametrize("seed", range(3))
def test_a_microphone_that_is_most_of_a_metre_off_is_found_and_its_spread_reaches_there(seed):
    scene, way = room(seed), np.random.default_rng(seed).normal(size=3)
    places, spreads = resected(shifted(scene.fit, 0.8 * way / np.linalg.norm(way)), scene.echoes)
    assert np.linalg.norm(places - scene.points, axis=1).max() < 0.015
    assert spreads == pytest.approx(0.8 * IS_ODD, abs=0.015)


@pytest.mark.parametrize("seed", range(2))
def test_a_microphone_is_found_though_it_has_drawn_the_sources_along(seed):
    scene = room(seed)
    fit = shifted(scene.fit, [0.1, 0, 0])
    drawn = follow_events(fit.model, fit.nodes, fit.events, 0.1)
    assert np.median(np.linalg.norm(drawn.events[:, :3] - fit.events[:, :3], axis=1)) > 0.02
    places, _ = resected(replace(drawn, noise=fit.noise), scene.echoes)
    assert np.linalg.norm(places[ODD] - scene.points[ODD]) < 0.008


@pytest.mark.parametrize("moved", [False, True])
def test_a_later_place_that_went_astray_is_looked_for_round_the_earlier_one(moved):
    scene = room(0)
    fit = shifted(scene.fit, [0, 0, 6])
    fit.nodes[ODD - 1, :3] = scene.points[ODD] + [0.2, 0.1, 0]
    if moved:
        scene.echoes.recorded[50:, ODD - 1] = scene.echoes.recorded[:50, ODD] = False
    assert scene.echoes.later_places.tolist() == (IS_ODD & moved).tolist()
    assert (np.linalg.norm(resected(fit, scene.echoes)[0][ODD] - scene.points[ODD]) < 0.015) == moved


def facing_a_wall(direct_height):
    """The odd microphone hears the first wall's echo, and all that comes by way of it, louder than the rest."""
    scene = silent_room(1, odd_place=[0.12, 2, 1.2])
    images = np.where(IS_ODD[:, None], PLANES[0].mirrored(scene.points), scene.points)
    for sources in (scene.sources, *(plane.mirrored(scene.sources) for plane in PLANES[1:])):
        scene.add(sources, images, 6)
    scene.add(scene.sources, scene.points, direct_height * IS_ODD)
    return scene, shifted(scene.fit, images[ODD] - scene.points[ODD])


def test_a_faint_direct_sound_beats_a_louder_mirror_image():
    scene, at_image = facing_a_wall(direct_height=3)
    for fit in (at_image, scene.fit):
        assert np.linalg.norm(resected(fit, scene.echoes)[0][ODD] - scene.points[ODD]) < 0.02


@pytest.mark.parametrize(("direct_height", "in_doubt"), [(0.9, True), (0, False)])
def test_behind_a_surface_the_merest_direct_sound_in_front_makes_the_error_bar_reach_there(direct_height, in_doubt):
    scene, at_image = facing_a_wall(direct_height)
    _, spreads = resected(at_image, scene.echoes)
    assert (spreads > 0.1).tolist() == (IS_ODD & in_doubt).tolist()


def test_two_places_that_explain_as_much_are_both_in_the_error_bar():
    scene = silent_room(2, odd_place=[2.5, 2, 1.0])
    across = scene.points + np.outer(IS_ODD, [0, 0.25, 0])
    for sources in (scene.sources, *(plane.mirrored(scene.sources) for plane in PLANES)):
        halves = np.arange(EVENTS)[:, None] < EVENTS // 2
        scene.add(sources, scene.points, 5 * (halves | ~IS_ODD))
        scene.add(sources, across, 5 * (~halves & IS_ODD))
    _, spreads = resected(scene.fit, scene.echoes)
    assert spreads[ODD] > 0.12 > 0.01 > np.delete(spreads, ODD).max()


@pytest.mark.parametrize("echoes_follow", [True, False])
def test_a_move_is_borne_out_only_if_the_echoes_go_along(echoes_follow):
    scene = room(3)
    heard = heard_in(scene.fit, scene.echoes)
    # Columns 1 and 2 stand for one microphone's two places. After a shadow, both hear the first one's echoes.
    if not echoes_follow:
        heard[ODD] = heard[ODD - 1]
    assert echoes_show_moves(heard, scene.points, IS_ODD).tolist() == (IS_ODD & echoes_follow).tolist()
