import numpy as np
import pytest
from helpers import excerpts_of

from micsurvey.datasets.simulation.scene import Scene
from micsurvey.datasets.simulation.simulator import simulate
from micsurvey.stages import SignalOptions, whitened_frames
from micsurvey.stages.signal_processing import read_excerpts, track_of
from micsurvey.stages.signal_processing.onsets import find_sounds


def test_frames_are_whitened_and_band_limited(walk):
    frames = whitened_frames(excerpts_of(walk.audio), SignalOptions(band=(1000, 4000)))
    sizes, frequencies = np.abs(frames.spectra), np.fft.rfftfreq(frames.length, 1 / 16000)
    assert sizes.max() <= 1.001
    assert not sizes[..., (frequencies < 1000) | (frequencies > 4000)].any()
    assert np.diff(frames.times) == pytest.approx(0.025)


@pytest.mark.parametrize("sound", ["claps", "chirps", "music", "speech", "noise"])
def test_separate_sounds_are_told_from_continuous_ones(sound):
    excerpts = excerpts_of(simulate(Scene(microphones=3, seconds=10, sound=sound, rt60=0.7)).audio)
    assert find_sounds(excerpts, SignalOptions()).separate == (sound in ("claps", "chirps"))


@pytest.mark.parametrize("detector", ["level", "librosa"])
def test_each_chirp_is_one_event(detector):
    excerpts = excerpts_of(simulate(Scene(microphones=3, seconds=10, sound="chirps", rt60=0.8)).audio)
    centres = find_sounds(excerpts, SignalOptions(onset_detector=detector)).centres
    assert np.diff(centres) / 16000 == pytest.approx([0.5] * 19, abs=0.03)


def test_a_long_recording_keeps_its_liveliest_blocks_with_their_times():
    audio = 0.01 * np.random.default_rng(0).normal(size=(60 * 16000, 2)).astype(np.float32)
    audio[40 * 16000 : 48 * 16000] *= 50
    excerpts = excerpts_of(audio, max_seconds=16)
    assert excerpts.audio.shape == (2, 16 * 16000)
    assert {40, 42, 44, 46} <= set(excerpts.starts)
    assert excerpts.starts.min() < 16
    places = np.arange(0, 16 * 16000, 997)
    original = audio[np.rint(excerpts.seconds(places) * 16000).astype(int), 0]
    assert excerpts.audio[0, places] == pytest.approx(original, abs=1e-3)


def test_a_long_stand_is_kept_in_a_few_unbroken_stretches():
    track = track_of(0.1 * np.random.default_rng(0).normal(size=(100 * 16000, 1)), 16000)
    starts = read_excerpts([track], SignalOptions(max_seconds=32), 0, 100, unbroken=True)[0].starts
    assert len(starts) == 16
    assert np.count_nonzero(np.diff(starts) > 2) == 3
    assert starts[-1] > 75


def test_the_band_is_masked_at_the_rate_of_the_audio_whatever_the_options_say(walk):
    frames = whitened_frames(excerpts_of(walk.audio), SignalOptions(rate=48000, band=(1000, 4000)))
    frequencies = np.fft.rfftfreq(frames.length, 1 / frames.rate)[np.abs(frames.spectra).any((0, 1))]
    assert (frames.rate, *frequencies[[0, -1]]) == pytest.approx((16000, 1000, 4000), abs=50)
