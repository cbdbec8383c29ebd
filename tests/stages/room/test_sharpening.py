"""The search with echoes as a whole, on drawn profiles."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from rooms import ODD, PLANES, room, silent_room

from micsurvey.stages.core import aligned_error
from micsurvey.stages.fitting import refine
from micsurvey.stages.room.images import planes_to_fit
from micsurvey.stages.room.sharpening import sharpened
from micsurvey.stages.room.two_way import band_blending, merged_bands, paired_shifts


def error_after(scene, fit):
    found = sharpened(fit, scene.echoes, PLANES, False, np.random.default_rng(0))
    return aligned_error(found.echoed.microphones[:8], scene.points), found.planes


@pytest.mark.parametrize("seed", range(2))
def test_a_microphone_whose_direct_sound_always_takes_a_detour_is_placed_by_its_echoes(seed):
    scene, detours = silent_room(seed, odd_place=[0.4, 0.5, 1.2]), 0.04 * (np.arange(8) == ODD)
    scene.add(scene.sources, scene.points, 8)
    scene.echoes.levels[:, ODD] = np.roll(scene.echoes.levels[:, ODD], 4, axis=1)
    for plane in PLANES:
        scene.add(plane.mirrored(scene.sources), scene.points, 4)
    arrivals = replace(scene.fit.model.arrivals, values=scene.fit.model.arrivals.values + detours)
    bent = refine(replace(scene.fit, model=replace(scene.fit.model, arrivals=arrivals)), 30, scale=0.05)
    assert error_after(scene, bent)[0] < 0.003 < 0.008 < aligned_error(bent.microphones, scene.points)


@pytest.mark.parametrize("spacing", [0.0, 0.12])
def test_a_two_way_loudspeaker_s_floor_becomes_two_planes_and_is_reported_once(spacing):
    scene = room(4)
    if spacing:
        scene.add(PLANES[2].mirrored(scene.sources + np.array([0, 0, spacing])), scene.points, 4)
    error, planes = error_after(scene, scene.fit)
    floors = sorted(plane.distance for plane in planes if plane.faces_like(PLANES[2]))
    assert floors == pytest.approx([-spacing / 2, 0] if spacing else [0], abs=0.01)
    assert error < 0.003
    assert band_blending(planes)[2, 2] ** 0.5 == pytest.approx(0.06 * spacing, abs=0.002)
    assert [plane.distance for plane in merged_bands(planes)][2] == pytest.approx(-spacing / 4, abs=0.01)


@given(st.lists(st.booleans(), min_size=6, max_size=12), st.sampled_from([0.08, 0.1, 0.15]))
def test_the_spacing_is_found_whichever_band_each_microphone_was_fitted_to(on_first, spacing):
    shifts = 0.005 * np.arange(-50, 51) + spacing * ~np.array(on_first)[:, None]
    one = 100 * np.exp(-((shifts / 0.01) ** 2))
    assert np.diff(paired_shifts(one + 70 * np.exp(-(((shifts - spacing) / 0.01) ** 2)))) == pytest.approx([spacing])
    assert paired_shifts(one) == ()


@given(st.integers(4, 255))
def test_every_array_fits_some_planes_and_a_larger_one_no_more(microphones):
    assert 2 <= planes_to_fit(microphones + 1) <= planes_to_fit(microphones) <= 8
