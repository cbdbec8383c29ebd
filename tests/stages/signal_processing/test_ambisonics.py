"""Telling Ambisonic B-format from microphones that are merely close together."""

import numpy as np
import pytest
from helpers import codes
from hypothesis import given, settings
from hypothesis import strategies as st

from micsurvey.pipeline import calibrate
from micsurvey.stages.signal_processing import snapshots
from micsurvey.stages.signal_processing.ambisonics import is_b_format

PLACES, SAMPLES = 16, 4096


def directions(rng, count, tilt=1.0):
    vectors = rng.normal(size=(count, 3)) * [1, 1, tilt]
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


def b_format(rng, diffuse=0.0, tilt=1.0):
    """Encode noise from several directions at second order (ACN, SN3D), with diffuse sound of this amplitude."""
    x, y, z = directions(rng, PLACES, tilt).T
    r = np.sqrt(3)
    gains = np.array([x**0, y, z, x, r * x * y, r * y * z, 1.5 * z**2 - 0.5, r * x * z, r / 2 * (x**2 - y**2)])
    direct = gains.repeat(SAMPLES, axis=1) * rng.normal(size=PLACES * SAMPLES)
    return direct + diffuse * rng.normal(size=direct.shape) / np.sqrt([1, 3, 3, 3, 5, 5, 5, 5, 5])[:, None]


def spaced(rng, radius):
    """Record plane waves of noise from several directions, at microphones on an open sphere."""
    lags = radius * directions(rng, 8) @ directions(rng, PLACES).T / 343 * 16000
    spectra = np.fft.rfft(rng.normal(size=(PLACES, SAMPLES)))
    return np.fft.irfft(spectra * np.exp(2j * np.pi * lags[..., None] * np.fft.rfftfreq(SAMPLES))).reshape(8, -1)


def seems_b_format(audio):
    return is_b_format(snapshots(audio.astype(np.float32)))


@pytest.mark.parametrize(("diffuse", "tilt"), [(0, 1), (1.4, 1), (1.4, 0)])
def test_b_format_is_recognised_in_reverberation_and_on_a_level_walk(diffuse, tilt):
    assert seems_b_format(b_format(np.random.default_rng(0), diffuse, tilt))


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.floats(-3, 0), st.floats(0, 0.5), st.integers(0, 1000))
def test_no_spaced_array_is_b_format_whatever_its_size_polarities_and_crosstalk(log_radius, leak, seed):
    rng = np.random.default_rng(seed)
    mixing = np.diag(rng.choice([-1, 1], 8)) + leak * rng.normal(size=(8, 8)) / 8
    assert not seems_b_format(mixing @ spaced(rng, 10**log_radius))


def test_a_clean_low_tone_is_not_b_format():
    phases = np.random.default_rng(0).uniform(0, 2 * np.pi, (8, 1))
    assert not seems_b_format(np.sin(0.1 * np.arange(PLACES * SAMPLES) + phases))


def test_b_format_is_refused_with_its_remedy():
    result = calibrate(0.1 * b_format(np.random.default_rng(0), 0.5).T, sample_rate=16000)
    assert (result.status, codes(result), result.findings[0].remedies) == ("failed", ["b_format"], ["record_capsules"])
