import numpy as np
import pytest
from helpers import excerpts_of
from scipy.signal import butter, sosfilt

from micsurvey.stages.signal_processing import SignalOptions, read_excerpts, track_of
from micsurvey.stages.signal_processing.health import Health, channel_health
from micsurvey.stages.signal_processing.spectral_snapshots import are_in_step, band_levels, find_open_inputs, snapshots
from micsurvey.stages.signal_processing.timecode import is_timecode


def levels_of(audio):
    return band_levels(snapshots(excerpts_of(audio).audio))


@pytest.mark.parametrize("colour", [lambda white: white, lambda white: np.convolve(white, np.ones(3), "same")])
def test_an_open_input_is_told_from_a_faint_microphone(walk, colour):
    audio, rng = walk.audio.copy(), np.random.default_rng(0)
    hum = np.sin(2 * np.pi * 50 * np.arange(len(audio)) / 16000)
    audio[:, 1] = 0.01 * (colour(rng.normal(size=len(audio))) + 5 * hum)
    audio[:, 4] += audio[:, 4].std() * colour(rng.normal(size=len(audio)))
    assert np.flatnonzero(find_open_inputs(levels_of(audio))).tolist() == [1]


def test_steady_sound_at_every_microphone_is_no_fault():
    assert not find_open_inputs(levels_of(0.1 * np.random.default_rng(0).normal(size=(160000, 6)))).any()


def test_levels_show_whether_channels_are_in_step(walk):
    assert are_in_step(levels_of(walk.audio))
    assert not are_in_step(
        levels_of(np.column_stack([np.roll(channel, 9000 * k) for k, channel in enumerate(walk.audio.T)]))
    )


def test_a_microphone_that_hears_a_single_sound_is_kept(walk):
    audio = walk.audio.copy()
    audio[:, 1] = 0.01 * audio[:, 1].std() * np.random.default_rng(0).normal(size=len(audio))
    audio[80000:81600, 1] += walk.audio[80000:81600, 1]
    assert not find_open_inputs(levels_of(audio)).any()


def health_of(audio):
    return channel_health(*read_excerpts([track_of(audio, 16000)], SignalOptions(), 0, len(audio) / 16000)).channels


@pytest.mark.parametrize("seconds", [3, 9])
def test_a_loud_tone_in_all_channels_makes_neither_copies_nor_clipping(walk, seconds):
    audio = walk.audio.copy()
    audio[: seconds * 16000] = 30 * np.abs(audio).max() * np.sin(np.pi / 8 * np.arange(seconds * 16000))[:, None]
    assert health_of(audio) == [Health()] * 8
    audio[:, 5] = -0.5 * audio[:, 2]
    assert [health.copy_of for health in health_of(audio)] == [None] * 5 + [2, None, None]


def test_a_channel_with_only_bass_is_told_from_a_faint_one_and_from_one_that_rumbles(walk):
    audio, low_pass = walk.audio.copy(), butter(8, 150, fs=16000, output="sos")
    audio[:, 0] *= 0.003
    audio[:, 1] += 300 * audio[:, 1].std() * sosfilt(low_pass, np.random.default_rng(0).normal(size=len(audio)))
    audio[:, 2] = sosfilt(low_pass, audio[:, 2])
    assert [health.cutoff for health in health_of(audio)] == [None, None, 250] + [None] * 5


def timecode(frames_a_second, seconds=4, rate=48000):
    half_bits = np.arange(seconds * rate) * 160 * frames_a_second // rate
    ones = np.random.default_rng(0).random(half_bits[-1] // 2 + 1) < 0.3
    return 0.3 * (-1.0) ** np.cumsum(np.column_stack([np.ones(len(ones)), ones]))[half_bits]


@pytest.mark.parametrize("frames_a_second", [24, 25, 30])
@pytest.mark.parametrize("noise", [0, 0.02])
def test_timecode_is_called_that_and_neither_silent_nor_clipped(walk, frames_a_second, noise):
    code = timecode(frames_a_second)
    code += noise * np.random.default_rng(1).normal(size=len(code))
    tracks = [track_of(walk.audio[:64000], 16000), track_of(code[:, None], 48000)]
    *others, last = channel_health(*read_excerpts(tracks, SignalOptions(), 0, 4))[0]
    assert last == Health(timecode=True)
    assert all(health.usable for health in others)


@pytest.mark.parametrize("hertz", [500, 1000, 1200, 2000, 2400])
def test_a_tone_or_a_square_wave_is_no_timecode(hertz):
    tone = np.sin(2 * np.pi * hertz * np.arange(32000) / 16000 + 0.1)
    assert not any(is_timecode(samples, 16000) for samples in (tone, np.sign(tone), 0 * tone))
