import numpy as np
import pytest
from helpers import SEEDS, excerpts_of
from hypothesis import given, settings

from micsurvey.stages.signal_processing import measure_crosstalk, remove_crosstalk


def test_a_clean_recording_has_none(walk):
    assert measure_crosstalk(excerpts_of(walk.audio)) == 0


@pytest.mark.parametrize("leaks", [np.ones((8, 8)), np.eye(8, k=1) + np.eye(8, k=-1), np.eye(8, k=1)])
@given(seed=SEEDS)
@settings(max_examples=3)
def test_leaks_are_found_and_taken_out(walk, leaks, seed):
    mixing = np.eye(8) + np.random.default_rng(seed).uniform(0.1, 0.25, (8, 8)) * leaks * (1 - np.eye(8))
    clean, mixed = excerpts_of(walk.audio), excerpts_of(walk.audio @ mixing.T)
    assert measure_crosstalk(mixed) > 0.1
    left = np.linalg.lstsq(clean.audio.T, remove_crosstalk(mixed).audio.T)[0].T
    assert np.linalg.norm(left / np.diag(left)[:, None] - np.eye(8)) < 0.6 * np.linalg.norm(mixing - np.eye(8))
