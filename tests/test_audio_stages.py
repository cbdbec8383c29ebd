import numpy as np
import pytest
from helpers import path_at

from micsurvey.datasets.recordings import recording_from_array
from micsurvey.datasets.simulator import Scene, simulate
from micsurvey.stages.alignment import ranges
from micsurvey.stages.excerpts import read_excerpts
from micsurvey.stages.matching import match_peaks
from micsurvey.stages.onsets import find_sounds
from micsurvey.stages.options import SignalOptions
from micsurvey.stages.range_differences import range_differences
from micsurvey.stages.robust import row_medians
from micsurvey.stages.signal_processing import whitened_frames


def excerpts_of(audio, rate=16000, **options):
    return read_excerpts(recording_from_array(audio, rate).tracks, SignalOptions(**options), 0, len(audio) / rate)[0]


def test_frames_are_whitened_and_band_limited(walk):
    frames = whitened_frames(excerpts_of(walk.audio), SignalOptions(band=(1000, 4000)))
    sizes, frequencies = np.abs(frames.spectra), np.fft.rfftfreq(frames.length, 1 / 16000)
    assert sizes.max() <= 1.001
    assert not sizes[..., (frequencies < 1000) | (frequencies > 4000)].any()
    assert np.diff(frames.times) == pytest.approx(0.025)


def test_peaks_give_fractional_delays_and_polarity():
    spectrum, delays = np.fft.rfft(np.random.default_rng(0).normal(size=96000)), np.array([0, 30.4, -11.7, 5.0])
    audio = np.fft.irfft(spectrum * np.exp(-2j * np.pi * np.fft.rfftfreq(96000) * delays[:, None])).T * [1, 1, -1, 1]
    peaks = range_differences(whitened_frames(excerpts_of(audio, 48000)))
    first, second = np.triu_indices(4, 1)
    expected = (delays[first] - delays[second]) * 343 / 48000
    assert np.median(peaks.differences[..., 0], axis=0) == pytest.approx(expected, abs=5e-4)
    assert peaks.inverted.tolist() == [False, False, True, False]


def test_matching_finds_the_direct_arrivals(walk):
    arrivals = match_peaks(range_differences(whitened_frames(excerpts_of(walk.audio)))).arrivals
    errors = arrivals.values - ranges(path_at(walk, arrivals.times), walk.microphones)
    errors = np.abs(errors - row_medians(errors)[:, None])
    assert np.isfinite(errors).mean() > 0.5
    assert np.mean(errors[np.isfinite(errors)] < 0.03) > 0.9


def test_unrelated_channels_match_almost_nowhere():
    noise = np.random.default_rng(0).normal(size=(96000, 8))
    assert (
        np.isfinite(match_peaks(range_differences(whitened_frames(excerpts_of(noise)))).arrivals.values).mean() < 0.02
    )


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
