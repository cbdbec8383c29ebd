"""The measures of how well a geometry fits its arrivals."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import arrivals_at, fit_from, scattered

from micsurvey.stages.diagnostics.fit_quality import early_ratios, frame_precision
from micsurvey.stages.verdict.channel_checks import _MANY_EARLY


def hear_early_sound(fit):
    ratios = early_ratios(fit)
    return np.flatnonzero(ratios > np.median(ratios) + _MANY_EARLY).tolist()


@pytest.mark.parametrize("seed", range(5))
def test_a_microphone_at_its_image_hears_early_sound_and_one_at_its_place_does_not(seed):
    _, points, sources = scattered(events=200, seed=seed)
    imaged = points.copy()
    points[3, 0], imaged[3, 0] = 0.2, -1.2  # either side of a wall, which is near enough for a strong echo
    direct, echo = (arrivals_at(places, sources, seed=seed) for places in (points, imaged))
    values = np.where(np.arange(200)[:, None] % 5 < 2, direct, echo)
    assert hear_early_sound(fit_from(imaged, values)) == [3]
    assert hear_early_sound(fit_from(points, values)) == []


def test_stray_peaks_far_ahead_of_a_microphone_are_not_its_direct_sound():
    _, points, sources = scattered(events=200)
    values = arrivals_at(points, sources)
    values[::2, 3] = values[::2].min(1) - 3
    assert hear_early_sound(fit_from(points, values)) == []


@pytest.mark.parametrize("hop", [0.025, 0.128])
def test_a_slow_misfit_is_far_above_the_precision_at_any_frame_rate(hop):
    points, times = scattered()[1], hop * np.arange(400)
    sources = np.array([2.5, 2, 1.2]) + np.sin(np.linspace(0, 1, 400)[:, None] * [9, 13, 17])
    fit = fit_from(points, arrivals_at(points, sources))
    slow = 10 * fit.noise * np.sin(np.linspace(0, 20, 400)[:, None] + np.arange(8))
    model = replace(fit.model, arrivals=replace(fit.model.arrivals, times=times))
    bent = replace(fit, model=model, residuals=fit.residuals + slow, noise=7 * fit.noise)
    assert frame_precision(bent) < bent.noise / 2
