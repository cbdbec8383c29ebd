import numpy as np
import pytest

from micsurvey.stages.signal_processing.frames import band_mask
from micsurvey.stages.signal_processing.impulse_responses import find_first_arrivals, hilbert_envelopes

RATE, LENGTH, DIRECT = 16000, 4096, 2200


def responses(seed, swell, direct, echo, lag=60):
    """Fifty RIRs, whose diffuse sound swells to the RMS `swell` in the 10 ms before the direct sound."""
    rng = np.random.default_rng(seed)
    samples = np.arange(LENGTH) - DIRECT
    diffuse = swell * np.clip(1 + samples / 160, 0, 1) * np.exp(-np.maximum(samples, 0) / 800)
    rirs = rng.normal(size=(50, LENGTH)) * (diffuse + 1e-4)
    rirs[:, DIRECT] += direct
    rirs[:, DIRECT + lag] += echo
    return hilbert_envelopes(rirs, band_mask(LENGTH, RATE, (200, 7500)))


@pytest.mark.parametrize("seed", range(3))
def test_a_swell_before_the_direct_sound_is_no_first_arrival(seed):
    onsets = find_first_arrivals(responses(seed, swell=0.07, direct=1.0, echo=0.6), RATE)
    assert np.mean(np.abs(onsets - DIRECT) <= 1) >= 0.9


def test_a_faint_direct_sound_goes_before_a_strong_echo():
    assert np.abs(find_first_arrivals(responses(0, swell=0.0, direct=0.2, echo=1.0), RATE) - DIRECT).max() <= 1


@pytest.mark.parametrize(("lag", "size"), [(8, 0.5), (14, 0.25), (14, 0.5)])
def test_a_faint_precursor_within_a_millisecond_is_no_first_arrival(lag, size):
    onsets = find_first_arrivals(responses(0, swell=0.0, direct=1.0, echo=size, lag=-lag), RATE)
    assert np.abs(onsets - DIRECT).max() <= 1


@pytest.mark.parametrize("lag", [8, 14])
def test_the_direct_sound_goes_before_a_close_echo_that_is_a_little_stronger(lag):
    onsets = find_first_arrivals(responses(0, swell=0.0, direct=0.8, echo=1.0, lag=lag), RATE)
    assert np.abs(onsets - DIRECT).max() <= 1


def test_noise_alone_has_no_first_arrival():
    assert np.isnan(find_first_arrivals(responses(0, swell=0.0, direct=0.0, echo=0.0), RATE)).all()
