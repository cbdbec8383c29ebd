import numpy as np
import pytest

from micsurvey.stages import Peaks


def peaks_of(ranges):
    """One exact peak for each pair, from ranges (frames, channels)."""
    first, second = np.triu_indices(ranges.shape[1], 1)
    differences = (ranges[:, first] - ranges[:, second])[..., None]
    inverted = np.zeros(ranges.shape[1], bool)
    return Peaks(differences, np.ones_like(differences), np.arange(len(ranges)), 5.0, inverted, False, 0.064)


@pytest.mark.parametrize(
    ("groups", "dropped"), [(np.arange(12) // 4, 18), (np.arange(12) // 6, 0), (np.full(12, -1), 0)]
)
def test_pairs_within_a_device_are_set_aside_if_it_has_enough_partners(groups, dropped):
    silent = ~peaks_of(np.ones((2, 12))).without_pairs_within(groups).strengths.any((0, 2))
    first, second = np.triu_indices(12, 1)
    assert silent.sum() == dropped
    assert (groups[first] == groups[second])[silent].all()


def test_chosen_channels_keep_their_differences():
    ranges, chosen = np.random.default_rng(0).random((2, 5)), np.array([0, 2, 3])
    assert peaks_of(ranges).channels(chosen).differences == pytest.approx(peaks_of(ranges[:, chosen]).differences)


def test_routing_reverses_the_differences_of_swapped_channels_and_drops_those_of_absent_ones():
    routed = peaks_of(np.tile([1.0, 2.0, 4.0], (2, 1))).routed(np.array([[1, 0, 2], [0, -1, 2]]))
    assert routed.differences[..., 0].tolist() == [[1, -2, -3], [0, -3, 0]]
    assert routed.strengths[..., 0].tolist() == [[1, 1, 1], [0, 1, 0]]
