import numpy as np
import pytest
import soxr
from hypothesis import given, settings
from hypothesis import strategies as st

from micsurvey.datasets.simulation.sounds import SOUNDS, sweeps
from micsurvey.stages import Excerpts
from micsurvey.stages.receiver import acquire, with_playback
from micsurvey.stages.signal_processing import track_of

RATE, BAND = 16000, (200, 7500)
FILE = np.random.default_rng(0).normal(size=14 * RATE)


def heard(sound, noise=0.1, channels=4):
    """With a delay of its own at each microphone, and a reverberant tail as loud as the direct sound."""
    rng = np.random.default_rng(1)
    responses = rng.normal(size=(channels, 4000)) * np.exp(-np.arange(4000) / 800) / 20
    responses[np.arange(channels), rng.integers(0, 100, channels)] = 1
    size = len(sound) + 4000
    audio = np.fft.irfft(np.fft.rfft(responses, size) * np.fft.rfft(sound, size), size).T[: len(sound)]
    return Excerpts.of(audio + noise * audio.std() * rng.normal(size=audio.shape), RATE)


def found(sound, file=FILE, **room):
    return acquire(heard(sound, **room), track_of(file[:, None], RATE), BAND)


def origins(playback):
    return [run.origin for run in playback.runs]


@settings(max_examples=6, deadline=None)
@given(st.integers(-5 * RATE, 5 * RATE))
def test_the_file_may_begin_before_or_after_the_recording(lead):
    playback = found(np.pad(FILE, (max(lead, 0), 0))[max(-lead, 0) :][: 8 * RATE])
    assert (origins(playback), playback.stretch) == (pytest.approx([lead / RATE], abs=0.025), 1)


def test_it_is_found_ten_decibels_under_the_noise():
    assert origins(found(FILE[RATE:], noise=3.2)) == pytest.approx([-1], abs=0.025)


def test_pauses_skips_and_restarts_begin_runs():
    sound = np.r_[FILE[: 3 * RATE], np.zeros(2 * RATE), FILE[3 * RATE : 6 * RATE], FILE[9 * RATE :], FILE[: 3 * RATE]]
    playback = found(sound)
    assert origins(playback) == pytest.approx([0, 2, -1, 13], abs=0.025)
    played = with_playback(heard(sound), playback).played
    for second, origin in zip((1, 6, 10, 14), origins(playback)):
        at = round((second - origin) * RATE)
        assert np.corrcoef(played[second * RATE :][:999], FILE[at:][:999])[0, 1] > 0.99


@pytest.mark.parametrize("stretch", [44.1 / 48, 1.005, 1.017])
def test_a_mistaken_sample_rate_is_measured(stretch):
    playback = found(soxr.resample(FILE, RATE, RATE * stretch))
    assert (playback.stretch, len(playback.runs)) == (pytest.approx(stretch, abs=0.002), 1)


@pytest.mark.parametrize("kind", ["noise", "speech", "claps"])
def test_another_sound_is_not_taken_for_it(kind):
    assert not found(SOUNDS[kind](10 * RATE, RATE, np.random.default_rng(5))).runs


def test_the_reverberation_of_a_sweep_is_no_restart():
    sweep = sweeps(2 * RATE, RATE, np.array([0.1]), 1.2)
    assert origins(found(np.tile(sweep, 4), sweep, noise=0.01)) == pytest.approx([0, 2, 4, 6], abs=0.04)
