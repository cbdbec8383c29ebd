import numpy as np
import pytest
import scipy.fft
from helpers import SEEDS
from hypothesis import given
from hypothesis import strategies as st

from micsurvey.stages.core import fast_length, irfft, rfft


@given(st.integers(1, 10**8))
def test_fast_lengths_are_scipy_s(least):
    assert fast_length(least) == scipy.fft.next_fast_len(least, real=True)


@given(SEEDS, st.none() | st.integers(2, 99), st.sampled_from([np.float32, np.float64]))
def test_transforms_are_scipy_s_in_the_same_precision(seed, length, kind):
    samples = np.random.default_rng(seed).normal(size=(9, 40)).astype(kind)
    for ours, theirs, values in ((rfft, scipy.fft.rfft, samples), (irfft, scipy.fft.irfft, rfft(samples))):
        assert ours(values, length).dtype == theirs(values, length).dtype
        assert ours(values, length) == pytest.approx(theirs(values, length), abs=1e-4)
