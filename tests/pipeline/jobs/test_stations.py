"""Stands and known sounds, on simulated audio."""

import re

import numpy as np
import pytest
import soundfile
import soxr
from helpers import error_of, said

from micsurvey.datasets.signals import walk_sound
from micsurvey.datasets.simulation.scene import Scene
from micsurvey.datasets.simulation.simulator import simulate
from micsurvey.pipeline import calibrate
from micsurvey.stages import InputError
from micsurvey.stages.core.alignment import aligned_error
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
    assert "without a break" in said(calibrate(stand.audio[:, :4], sample_rate=16000, played=sweep))


def test_a_resting_source_of_noise_is_pooled():
    simulation = simulate(Scene(path="stand", sound="noise", stops=16, seconds=30, rt60=0.3))
    result = calibrate(simulation.audio, sample_rate=16000)
    assert result.events <= 20
    assert error_of(result, simulation.microphones) < 0.005


def test_sweeps_on_the_move_are_named():
    result = calibrate(simulate(Scene(sound="sweep", stops=6, seconds=18, rt60=0.2)).audio, sample_rate=16000)
    assert result.status != "ok"
    assert "sweep" in result.warnings[0]


def test_four_microphones_and_a_drifting_file_played_twice(tmp_path):
    sound = walk_sound(9, 16000)
    simulation = simulate(
        Scene(microphones=4, seconds=20, rt60=0.3), np.r_[np.zeros(5000), sound, np.zeros(9123), sound]
    )
    played = saved(tmp_path / "played.wav", soxr.resample(sound, 16000, 22050 * (1 + 5e-5)), 22050)
    result = calibrate(simulation.audio, sample_rate=16000, played=played)
    assert (result.status, "2 unbroken run" in " ".join(result.notes)) == ("ok", True)
    assert error_of(result, simulation.microphones) < 0.01


def test_a_cabled_channel_is_not_placed_and_its_latency_is_fitted(walk):
    cable = np.roll(walk.played, -800)[: len(walk.audio)]
    result = calibrate(np.column_stack([walk.audio[:, :5], cable]), sample_rate=16000, played=6)
    assert result.microphones[5].position is None
    assert aligned_error(result.positions[:5], walk.microphones[:5]) < 0.01
    assert float(re.search(r"([\d.]+) ms", " ".join(result.notes))[1]) == pytest.approx(50, abs=0.1)


def test_a_file_that_was_not_played_is_named(walk, tmp_path):
    result = calibrate(walk.audio, sample_rate=16000, played=saved(tmp_path / "other.wav", walk_sound(8, 16000)))
    assert "other.wav could not be matched to the recording" in result.warnings[0]
    with pytest.raises(InputError, match=r"at least 6.*--played"):
        calibrate(walk.audio[:, :4], sample_rate=16000)


def test_the_recommended_sounds_are_gentle_and_never_overwrite(cli, tmp_path):
    assert cli("signal", "--out", tmp_path, "--seconds", 6, "--stops", 5)[0] == 0
    for name in ("walk.wav", "stand.wav"):
        sound, rate = soundfile.read(tmp_path / name)
        powers, frequencies = np.abs(np.fft.rfft(sound)) ** 2, np.fft.rfftfreq(len(sound), 1 / rate)
        assert np.abs(sound).max() <= 0.5001
        assert powers[(frequencies < 200) | (frequencies > 8000)].sum() < 1e-3 * powers.sum()
    assert np.diff(find_sweeps(sound[None].astype(np.float32), rate)[:, 0]).std() > 0.2 * rate
    assert cli("signal", "walk", "--out", tmp_path / "stand.wav")[0] == 2
