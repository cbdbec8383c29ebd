import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from micsurvey.stages.core import places_heard


@given(st.integers(1, 100), st.integers(0, 12))
def test_a_place_counts_once_however_often_it_is_heard(repeats, count):
    microphones = np.eye(3)
    turns = np.arange(12) * np.pi / 6
    sources = np.column_stack([np.cos(turns), np.sin(turns), turns / 6]).repeat(repeats, axis=0)
    heard = np.ones((len(sources), 3), bool)
    heard[count * repeats :, 1] = False
    assert places_heard(sources, microphones, heard) == pytest.approx([12, count, 12])
