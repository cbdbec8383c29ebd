import numpy as np
import pytest
from helpers import SEEDS
from hypothesis import given
from hypothesis import strategies as st

from micsurvey.stages.core import fast_length, irfft, rfft


def test_fast_lengths_have_no_prime_factor_above_five():
    assert [fast_length(least) for least in (1, 7, 11, 1000, 1001)] == [1, 8, 12, 1000, 1024]


@given(SEEDS, st.integers(40, 99), st.sampled_from([np.float32, np.float64]))
def test_a_round_trip_pads_with_zeros_and_keeps_the_precision(seed, length, kind):
    samples = np.random.default_rng(seed).normal(size=(9, 40)).astype(kind)
    restored = irfft(rfft(samples, length), length)
    assert restored.dtype == kind
    assert restored == pytest.approx(np.pad(samples, ((0, 0), (0, length - 40))), abs=1e-4)
