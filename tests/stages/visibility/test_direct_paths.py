"""A microphone that was fitted to an echo is moved to its direct sound, and no other one is."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from helpers import ROOM, arrivals_at, fit_from

from micsurvey import stages
from micsurvey.stages.core.alignment import aligned_error, ranges
from micsurvey.stages.geometry import Minimum
from micsurvey.stages.visibility import PlaceLikelihood, Plane, follow_direct_paths, is_mirror_image
from micsurvey.stages.visibility.direct_paths import direct_place, is_visible
from micsurvey.stages.visibility.profiles import Profiles

STEP, ZERO, EVENTS = 0.01, 400, 120
TIMES = np.arange(EVENTS) / 5
FACING_A_WALL = 2
MIRROR = np.array([-1, 1, 1])  # in the wall x = 0


def scene(seed, gap):
    """Microphones, the same with one at its image, and sources. That one stands `gap` metres from the wall."""
    rng = np.random.default_rng(seed)
    points, sources = ROOM * rng.uniform(0.1, 0.9, (8, 3)), ROOM * rng.uniform(0.25, 0.9, (EVENTS, 3))
    points[FACING_A_WALL, 0] = gap
    mistaken = points.copy()
    mistaken[FACING_A_WALL] *= MIRROR
    return points, mistaken, sources


def place_found(fitted, other, sources, values, other_heights, own_heights=8):
    """Search profiles in which the arrivals are loud, and the other place is heard at these heights."""
    rng = np.random.default_rng(0)
    lags = (ranges(sources, other) - ranges(sources, fitted))[:, FACING_A_WALL] / STEP
    cells = np.arange(-ZERO, ZERO + 1)
    levels = rng.normal(size=(EVENTS, 8, len(cells))) + np.reshape(own_heights, (-1, 1, 1)) * np.exp(-(cells**2) / 4)
    levels[:, FACING_A_WALL] += np.reshape(other_heights, (-1, 1)) * np.exp(-((cells - lags[:, None]) ** 2) / 4)
    fit = fit_from(fitted, values, times=TIMES)
    place = direct_place(fit, Profiles(values, levels, STEP, ZERO), FACING_A_WALL, rng)
    return np.linalg.norm(place - other[FACING_A_WALL]), np.array_equal(place, fit.microphones[FACING_A_WALL])


@pytest.mark.parametrize(("seed", "gap"), [(0, 0.1), (1, 0.4), (2, 1.0)])
def test_a_faint_sound_before_the_arrivals_shows_the_true_place(seed, gap):
    points, mistaken, sources = scene(seed, gap)
    miss, kept = place_found(mistaken, points, sources, arrivals_at(mistaken, sources), 2.5)
    assert not kept
    assert miss < 0.03


def test_a_sound_that_no_single_frame_shows_is_found_in_their_sum():
    points, mistaken, sources = scene(0, 0.4)
    assert place_found(mistaken, points, sources, arrivals_at(mistaken, sources), 1.6)[0] < 0.05


@pytest.mark.parametrize("height", [0, 12])
@pytest.mark.parametrize("seed", range(3))
def test_neither_noise_nor_a_louder_echo_moves_a_microphone_from_its_true_place(seed, height):
    points, mistaken, sources = scene(seed, 0.4)
    assert place_found(points, mistaken, sources, arrivals_at(points, sources), height)[1]


def test_high_peaks_in_a_few_of_the_frames_are_no_path():
    points, mistaken, sources = scene(0, 0.4)
    assert place_found(mistaken, points, sources, arrivals_at(mistaken, sources), 8 * (np.arange(EVENTS) % 5 == 0))[1]


def test_a_louder_echo_on_the_way_does_not_end_the_search():
    points, image, sources = scene(1, 0.3)
    points[FACING_A_WALL, 2] = image[FACING_A_WALL, 2] = 0.4
    fitted = image.copy()
    fitted[FACING_A_WALL, 2] *= -1  # by way of the floor too
    values, rng = arrivals_at(fitted, sources), np.random.default_rng(0)
    cells = np.arange(-ZERO, ZERO + 1)
    levels = rng.normal(size=(EVENTS, 8, len(cells)))
    for places, height in ((fitted, 8), (image, 6), (points, 2.5)):
        lags = (ranges(sources, places) - ranges(sources, fitted))[..., None] / STEP
        levels += height * np.exp(-((cells - lags) ** 2) / 4)
    place = direct_place(fit_from(fitted, values), Profiles(values, levels, STEP, ZERO), FACING_A_WALL, rng)
    assert np.linalg.norm(place - points[FACING_A_WALL]) < 0.03


def test_a_microphone_that_was_carried_nearer_is_not_taken_for_an_image():
    points, mistaken, sources = scene(0, 0.3)
    is_later = TIMES > 15
    values = np.where(is_later[:, None], arrivals_at(points, sources), arrivals_at(mistaken, sources))
    assert place_found(mistaken, points, sources, values, 8 * is_later, 8 * ~is_later)[1]


def frames_beside_a_wall(points, mistaken, sources, direct_gain):
    """Whitened frames of noise. One microphone hears the wall's echo in full, and the direct sound at this gain."""
    rng, length, rate = np.random.default_rng(0), 2048, 16000
    wavenumbers = 2 * np.pi * np.fft.rfftfreq(length, 343 / rate)
    spectra = np.exp(-1j * ranges(sources, mistaken)[..., None] * wavenumbers)
    spectra[:, FACING_A_WALL] += direct_gain * np.exp(-1j * ranges(sources, points)[:, [FACING_A_WALL]] * wavenumbers)
    spectra += rng.normal(size=spectra.shape) + 1j * rng.normal(size=spectra.shape)
    whitened = (spectra / np.abs(spectra)).astype(np.complex64)
    return stages.Frames(whitened, TIMES, rate, separate=False, taper=length / rate)


@pytest.mark.parametrize("direct_gain", [0.0, 0.3])
def test_the_arrivals_and_the_geometry_follow_the_direct_sound_if_there_is_one(direct_gain):
    points, mistaken, sources = scene(3, 0.35)
    frames = frames_beside_a_wall(points, mistaken, sources, direct_gain)
    fit = fit_from(mistaken, arrivals_at(mistaken, sources), times=TIMES)
    start = Minimum(fit, stages.Hypothesis(mistaken), "test")
    found = follow_direct_paths(
        [start], fit.model.arrivals, frames, stages.find_peaks(frames), np.random.default_rng(0)
    )
    truth = points if direct_gain else mistaken
    misses = found.arrivals.values - ranges(sources, truth)
    assert np.nanmedian(np.abs(misses[:, FACING_A_WALL] - misses[:, 0])) < 0.01
    assert aligned_error(found.minima[0].microphones, truth) < 0.01


def test_the_echoes_of_two_microphones_are_not_taken_for_an_early_sound():
    points, _, sources = scene(3, 0.35)
    nearer = points.copy()
    nearer[FACING_A_WALL, 0] += 0.3
    # Two microphones share a second, independent sound, whose lag suits a place nearer to the sources.
    rng, frames = np.random.default_rng(1), frames_beside_a_wall(points, points, sources, 0.0)
    phases = ranges(sources, nearer)[:, [FACING_A_WALL, 5], None] * np.fft.rfftfreq(2048, 343 / 16000)
    frames.spectra[:, [FACING_A_WALL, 5]] += 0.8 * np.exp(2j * np.pi * (rng.random((EVENTS, 1, 1025)) - phases))
    fit = fit_from(points, arrivals_at(points, sources), times=TIMES)
    start = Minimum(fit, stages.Hypothesis(points), "test")
    found = follow_direct_paths([start], fit.model.arrivals, frames, stages.find_peaks(frames), rng)
    assert aligned_error(found.minima[0].microphones, points) < 0.01


def test_a_table_is_left_as_it_is():
    points, _, sources = scene(0, 0.4)
    fit = fit_from(points, arrivals_at(points, sources))
    minima, arrivals = [Minimum(fit, stages.Hypothesis(points), "test")], replace(fit.model.arrivals)
    found = follow_direct_paths(minima, arrivals, None, None, np.random.default_rng(0))
    assert found.arrivals is arrivals
    assert found.minima is minima


def test_a_path_is_visible_in_a_clear_stretch_but_not_by_one_high_peak_or_beyond_the_stretch():
    ratios = np.full((EVENTS, 2), -0.6)
    ratios[40:80, 0] = 3.0
    ratios[60, 1] = 6.8
    visible = is_visible(ratios, TIMES)
    assert visible[43:77, 0].all()
    assert not visible[:40, 0].any()
    assert not visible[80:, 0].any()
    assert not visible[:, 1].any()


@pytest.mark.parametrize(
    ("by_a_wall", "echo_height", "is_image"), [(True, 0, True), (False, 4, True), (False, 0, False)]
)
def test_an_earlier_sound_is_direct_if_it_has_echoes_or_its_mirror_could_be_a_wall(by_a_wall, echo_height, is_image):
    points, mistaken, sources = scene(0, 0.3)
    place, image, rng = points[FACING_A_WALL], mistaken[FACING_A_WALL], np.random.default_rng(0)
    paths, levels = np.stack([sources, sources * [1, 1, -1], sources * [1, -1, 1]], 1), rng.normal(size=(EVENTS, 1200))
    for point, heights in ((image, [8, 4, 4]), (place, [3, echo_height, echo_height])):
        cells = np.linalg.norm(paths - point, axis=2)[..., None] / STEP
        levels += (np.array(heights)[:, None] * np.exp(-((np.arange(1200) - cells) ** 2) / 4)).sum(1)
    others = np.delete(points, FACING_A_WALL, axis=0) - np.array([0 if by_a_wall else 2, 0, 0])
    is_wall = partial(Plane.may_bound, sources=sources, microphones=others)
    heard = PlaceLikelihood.of(paths, np.zeros(EVENTS), levels, STEP)
    assert is_mirror_image(heard, image, place, is_wall, rng) == is_image
