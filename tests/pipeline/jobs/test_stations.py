"""Stands, on simulated audio."""

import numpy as np
import pytest
import soundfile
import soxr
from helpers import codes, error_of
from scipy.signal import chirp

from micsurvey.datasets.simulation.scene import Scene
from micsurvey.datasets.simulation.simulator import simulate
from micsurvey.pipeline import calibrate
from micsurvey.stages.signal_processing.sweeps import find_sweeps


@pytest.fixture(scope="module")
def stand():
    return simulate(Scene(path="stand", sound="sweep", stops=20, seconds=40, furnished=True, rt60=0.3))


def saved(path, sound, rate=16000):
    soundfile.write(path, sound, rate, "FLOAT")
    return path


def test_sweeps_from_a_stand_are_one_event_each(stand):
    result = calibrate(stand.audio, sample_rate=16000)
    assert (result.status, result.events) == ("ok", 20)
    assert error_of(result, stand.microphones) < 0.02


def test_one_sweep_repeated_at_uneven_intervals_and_another_rate(stand, tmp_path):
    sweep = saved(tmp_path / "sweep.wav", soxr.resample(stand.played[1000:20000], 16000, 44100), 44100)
    result = calibrate(stand.audio, sample_rate=16000, played=sweep)
    assert (result.status, result.events) == ("ok", 20)
    assert error_of(result, stand.microphones) < 0.02
    few = calibrate(stand.audio[:, :4], sample_rate=16000, played=sweep)
    assert [(finding.code, finding.remedies) for finding in few.findings] == [("played_restarts", ["play_unbroken"])]


def test_a_resting_source_of_noise_is_pooled():
    simulation = simulate(Scene(path="stand", sound="noise", stops=16, seconds=30, rt60=0.3))
    result = calibrate(simulation.audio, sample_rate=16000)
    assert result.events <= 20
    assert error_of(result, simulation.microphones) < 0.005


def test_sweeps_on_the_move_are_named():
    result = calibrate(simulate(Scene(sound="sweep", stops=6, seconds=18, rt60=0.2)).audio, sample_rate=16000)
    assert result.status != "ok"
    assert (result.findings[0].code, result.findings[0].remedies) == ("moving_sweep", ["rest_for_sweeps", "give_sweep"])


def test_a_few_long_sweeps_on_the_move_make_no_microphone_deaf():
    sweeps = np.tile(chirp(np.arange(80000) / 16000, 100, 5, 7500, "logarithmic"), 4)
    result = calibrate(simulate(Scene(seconds=20, rt60=0.5), sweeps).audio, sample_rate=16000)
    assert (result.status, codes(result)[0]) == ("failed", "moving_sweep")
    assert "deaf_channel" not in codes(result)


def test_the_recommended_sounds_are_gentle_and_never_overwrite(cli, tmp_path):
    assert cli("signal", "--out", tmp_path, "--seconds", 6, "--stops", 5)[0] == 0
    for name in ("walk.wav", "stand.wav"):
        sound, rate = soundfile.read(tmp_path / name)
        powers, frequencies = np.abs(np.fft.rfft(sound)) ** 2, np.fft.rfftfreq(len(sound), 1 / rate)
        assert np.abs(sound).max() <= 0.5001
        assert powers[(frequencies < 200) | (frequencies > 8000)].sum() < 1e-3 * powers.sum()
    assert np.diff(find_sweeps(sound[None].astype(np.float32), rate)[:, 0]).std() > 0.2 * rate
    assert cli("signal", "walk", "--out", tmp_path / "stand.wav")[0] == 2
