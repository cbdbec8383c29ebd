from dataclasses import replace

import numpy as np
import pytest
from helpers import excerpts_of, fit_from, scattered

from micsurvey import stages
from micsurvey.stages.bundle_adjustment.rematching import _with_old_inliers, rematch
from micsurvey.stages.fitting import Model, as_nodes, place_events


def test_what_is_known_of_the_arrivals_outlives_rematching(walk):
    matches = stages.match_peaks(stages.find_peaks(stages.whitened_frames(excerpts_of(walk.audio[:32000]))))
    arrivals = replace(matches.arrivals, flat=True, devices=np.arange(8) // 4)
    fit = place_events(Model.of(arrivals), as_nodes(walk.microphones, planar=True), np.random.default_rng(0), 0.1)
    again = rematch(fit, matches.peaks, stages.MatchingOptions())
    assert again.model.arrivals.devices.tolist() == arrivals.devices.tolist()
    assert (again.model.arrivals.flat, again.model.is_one_sided) == (True, False)
    assert not np.nan_to_num(again.events[:, 2]).any()


def test_an_arrival_that_fitted_is_not_lost_to_an_echo_or_a_gap():
    values, points, _ = scattered()
    picked = values + 7.0  # matching counts each event from an origin of its own
    picked[:10, 2] += 0.3
    picked[10:20, 5] = np.nan
    old = fit_from(points, values)
    kept = _with_old_inliers(fit_from(points, picked), old)
    assert kept.model.arrivals.values[old.inliers] == pytest.approx(values[old.inliers] + 7.0)
