import numpy as np
from helpers import excerpts_of, path_at

from micsurvey.stages import find_peaks, match_peaks, whitened_frames
from micsurvey.stages.core.alignment import ranges
from micsurvey.stages.core.robust import row_medians


def test_matching_finds_the_direct_arrivals(walk):
    arrivals = match_peaks(find_peaks(whitened_frames(excerpts_of(walk.audio)))).arrivals
    errors = arrivals.values - ranges(path_at(walk, arrivals.times), walk.microphones)
    errors = np.abs(errors - row_medians(errors)[:, None])
    assert np.isfinite(errors).mean() > 0.5
    assert np.mean(errors[np.isfinite(errors)] < 0.03) > 0.9


def test_unrelated_channels_match_almost_nowhere():
    noise = np.random.default_rng(0).normal(size=(96000, 8))
    assert np.isfinite(match_peaks(find_peaks(whitened_frames(excerpts_of(noise)))).arrivals.values).mean() < 0.02
