import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from micsurvey.stages.core import place_shares, places_heard


@given(st.integers(1, 100), st.integers(0, 12))
def test_a_place_counts_once_however_often_it_is_heard(repeats, count):
    microphones = np.eye(3)
    turns = np.arange(12) * np.pi / 6
    sources = np.column_stack([np.cos(turns), np.sin(turns), turns / 6]).repeat(repeats, axis=0)
    heard = np.ones((len(sources), 3), bool)
    heard[count * repeats :, 1] = False
    assert places_heard(sources, microphones, heard) == pytest.approx([12, count, 12])


@pytest.mark.parametrize("repeats", [2, 1500])
def test_a_source_without_a_position_is_a_place_of_its_own(repeats):
    sources = np.vstack([np.full((repeats, 3), 2.0), np.full(3, np.nan)])
    assert place_shares(sources, np.eye(3)) == pytest.approx(np.append(np.full(repeats, 1 / repeats), 1))
