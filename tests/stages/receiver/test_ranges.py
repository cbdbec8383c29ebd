"""The matched filter and the tracks, on sound whose ranges are known."""

from dataclasses import replace

import numpy as np
import pytest
import soxr

from micsurvey.stages import Excerpts, match_peaks
from micsurvey.stages.matching import arrivals_near
from micsurvey.stages.range_differences import RangeDifferencesOptions
from micsurvey.stages.receiver import find_ranges
from micsurvey.stages.signal_processing import SignalOptions

RATE = 16000
SOUND = soxr.resample(np.random.default_rng(0).normal(size=6 * 15000), 15000, RATE)
TIMES = np.arange(len(SOUND)) / RATE


def ranges_at(times):
    """(times, 4) metres, at speeds of up to 1.6 m/s."""
    return 3 + np.sin(times[:, None] * [0.7, 1.0, 1.3, 1.6] + [0, 1, 2, 3])


def received(sound=SOUND, paths=((0, 1),), noise=0.1, step=0.0):
    """(samples, 4). paths: extra metres and gains. step: metres by which the player falls behind at 3 s."""
    fine, audio = soxr.resample(sound, 1, 8), np.zeros((len(sound), 4))
    for extra, gain in paths:
        arrivals = TIMES[:, None] + (ranges_at(TIMES) + extra + step * (TIMES[:, None] > 3)) / 343
        for channel, own in zip(audio.T, arrivals.T):
            emitted = np.interp(TIMES, np.maximum.accumulate(own), TIMES)
            channel += gain * np.interp(8 * RATE * emitted, np.arange(len(fine)), fine)
    return audio + noise * np.random.default_rng(1).normal(size=audio.shape)


def peaks_of(audio, sound=SOUND):
    excerpts = replace(Excerpts.of(audio, RATE), played=sound.astype("f4"), runs=np.zeros(1))
    return find_ranges(excerpts, SignalOptions(), RangeDifferencesOptions())


def errors(peaks, arrivals=None):
    values = (arrivals or match_peaks(peaks).arrivals).values
    return values - peaks.window - ranges_at(peaks.times)


def test_the_highest_peak_has_the_range_and_speed_at_the_time_of_emission():
    peaks = peaks_of(received())
    speeds = (ranges_at(peaks.times + 0.01) - ranges_at(peaks.times - 0.01)) / 0.02
    # Acceleration bends a range by up to 6 mm within a frame.
    assert np.sqrt(np.mean((peaks.differences[..., 0] - ranges_at(peaks.times)) ** 2)) < 0.005
    assert np.sqrt(np.mean((peaks.speeds[..., 0] - speeds) ** 2)) < 0.1


def test_paths_are_followed_twenty_decibels_under_the_noise():
    assert np.mean(np.abs(errors(peaks_of(received(noise=10)))) < 0.03) > 0.8


@pytest.mark.parametrize("end", [4.11, 4.125])
def test_a_frame_that_is_mostly_digital_silence_has_no_strong_chance_peaks(end):
    peaks = peaks_of(received() * (end > TIMES)[:, None])
    by_chance = np.abs(peaks.differences - ranges_at(peaks.times)[..., None]) > 1
    assert peaks.strengths[by_chance].max() < 7


@pytest.mark.parametrize("other", [(1.5, 2.0), (-0.2, 0.5)], ids=["a louder echo", "a faint forerunner"])
def test_the_direct_path_is_the_one_that_is_followed(other):
    assert np.mean(np.abs(errors(peaks_of(received(paths=[(0, 1), other])))) < 0.02) > 0.95


def test_a_geometry_picks_its_own_path():
    peaks = peaks_of(received(paths=[(0, 1), (-1.5, 1)]))
    near = arrivals_near(peaks, ranges_at(peaks.times) + peaks.window + 0.03, 0.12)
    assert (np.nanmedian(errors(peaks)), np.abs(errors(peaks, near)).max()) == pytest.approx((-1.5, 0), abs=0.015)


def test_polarity_and_the_loudspeakers_phase_are_taken_out():
    frequencies = np.fft.rfftfreq(len(SOUND), 1 / RATE) / 2000
    crossover = (1 - frequencies**2 - 1.4j * frequencies) / (1 - frequencies**2 + 1.4j * frequencies)
    peaks = peaks_of(received(np.fft.irfft(np.fft.rfft(SOUND) * crossover)) * [1, 1, -1, 1])
    assert peaks.inverted.tolist() == [False, False, True, False]
    assert np.std(errors(peaks)) < 0.004
    assert np.median(peaks.strengths[..., 0]) > 0.9 * np.median(peaks_of(received()).strengths[..., 0])


def test_each_short_sound_is_one_frame_at_its_own_time():
    moments = np.arange(0.3, 5.7, 0.47)
    clicks = SOUND * (np.abs(TIMES[:, None] - moments).min(1) < 0.003)
    peaks = peaks_of(received(clicks, noise=0.01), clicks)
    assert peaks.times == pytest.approx(moments, abs=0.01)
    assert np.abs(errors(peaks)).max() < 0.02


@pytest.mark.parametrize("step", [0, 0.3, -1, 5])
def test_a_step_of_the_player_begins_a_run(step):
    arrivals = match_peaks(peaks_of(received(paths=[(0, 1), (1.5, 0.7)], noise=2, step=step))).arrivals
    starts = arrivals.times[1:][np.diff(arrivals.runs) > 0]
    assert starts.tolist() == pytest.approx([3] * bool(step), abs=0.25)
