import numpy as np
import pytest
from helpers import excerpts_of

from micsurvey.stages import find_peaks, whitened_frames


def test_peaks_give_fractional_delays_and_polarity():
    spectrum, delays = np.fft.rfft(np.random.default_rng(0).normal(size=96000)), np.array([0, 30.4, -11.7, 5.0])
    audio = np.fft.irfft(spectrum * np.exp(-2j * np.pi * np.fft.rfftfreq(96000) * delays[:, None])).T * [1, 1, -1, 1]
    peaks = find_peaks(whitened_frames(excerpts_of(audio, 48000)))
    first, second = np.triu_indices(4, 1)
    expected = (delays[first] - delays[second]) * 343 / 48000
    assert np.median(peaks.differences[..., 0], axis=0) == pytest.approx(expected, abs=5e-4)
    assert peaks.inverted.tolist() == [False, False, True, False]


@pytest.mark.parametrize("seed", range(4))
def test_no_channel_is_called_inverted_where_the_pairs_do_not_agree_on_polarity(seed):
    """Each pair shares a sound of its own, with a sign of its own, so its leaning says nothing of the channels."""
    rng, audio = np.random.default_rng(seed), np.zeros((16000, 10))
    for pair in np.transpose(np.triu_indices(10, 1)):
        audio[:, pair] += rng.normal(size=(16000, 1)) * [1, rng.choice([-1, 1])]
    assert not find_peaks(whitened_frames(excerpts_of(audio))).inverted.any()
