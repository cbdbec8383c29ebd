"""Whole calibrations of simulated recordings."""

import re

import numpy as np
import pytest
import soundfile
from helpers import codes, error_of, finding_in, scattered

from micsurvey.datasets.simulation.scene import Scene
from micsurvey.datasets.simulation.simulator import simulate
from micsurvey.pipeline import calibrate, load_result
from micsurvey.stages.core.alignment import ranges


def test_a_walk_is_calibrated_and_scored(walk, walk_out):
    result = load_result(walk_out)
    assert (result.status, result.estimator, result.warnings) == ("ok", "cayley-menger", [])
    assert result.truth.rmse == pytest.approx(error_of(result, walk.microphones))
    assert result.truth.rmse < 0.003
    assert result.truth.source_median < 0.02
    assert 0.2 < result.truth.rmse / result.sigmas.mean() < 3


def test_the_same_seed_gives_the_same_result_with_or_without_truth(walk_folder, walk_out):
    assert calibrate(walk_folder) == load_result(walk_out).model_copy(update={"truth": None})


def test_saved_arrivals_give_the_same_geometry(walk_out):
    assert error_of(calibrate(walk_out / "arrivals.csv"), load_result(walk_out).positions) < 0.001


@pytest.mark.parametrize(
    ("scene", "limit"),
    [
        ({"sound": "claps", "rt60": 1.0, "seconds": 25}, 0.005),
        ({"sound": "chirps"}, 0.005),
        ({"sound": "speech", "microphones": 6}, 0.015),
        ({"aperture": 0.2, "seconds": 12}, 0.002),
        ({"aperture": 30, "sound": "claps", "seconds": 70, "microphones": 10}, 0.03),
        ({"microphones": 24, "seconds": 8}, 0.003),
        ({"sample_rate": 8000}, 0.005),
        ({"planar": True}, 0.005),
    ],
    ids=str,
)
def test_rooms_arrays_and_sounds(scene, limit):
    simulation = simulate(Scene(**scene))
    result = calibrate(simulation.audio, sample_rate=simulation.scene.sample_rate)
    assert result.status == "ok"
    assert error_of(result, simulation.microphones) < limit
    assert result.one_sided == ("one_sided" in codes(result)) == simulation.scene.planar


def test_faulty_channels_keep_their_index():
    simulation = simulate(Scene(microphones=11, seconds=20))
    audio, rng = simulation.audio.copy(), np.random.default_rng(0)
    audio[:, 0] = 0
    audio[:, 2] *= -1
    audio[:, 3] = audio[:, 3].clip(-audio[:, 3].std(), audio[:, 3].std())
    audio[:, 5] = 0.5 * audio[:, 4]
    audio[:, 7] = 0.01 * rng.normal(size=len(audio))
    audio[: len(audio) // 2, 8] = 1e-3 * rng.normal(size=len(audio) // 2)
    audio[:, 10] = np.roll(audio[:, 9], 7)
    result = calibrate(audio, sample_rate=16000)
    assert np.flatnonzero(np.isnan(result.sigmas)).tolist() == [0, 5, 7, 10]
    assert error_of(result, simulation.microphones) < 0.005
    faults = [(finding.code, finding.channels, finding.values.get("original")) for finding in result.findings]
    for fault in (
        ("silent_channel", [1], None),
        ("inverted_channel", [3], None),
        ("clipped_channel", [4], None),
        ("copied_channel", [6], "mic5"),
        ("processed_copy", [11], "mic10"),
    ):
        assert fault in faults


@pytest.mark.parametrize("nuisance", ["hum", "crosstalk", "fan"])
def test_steady_nuisances_do_not_capture_the_solution(walk, nuisance):
    level, times = walk.audio.std(), np.arange(len(walk.audio))[:, None] / 16000
    if nuisance == "hum":
        added = 3 * level * sum(np.sin(2 * np.pi * 50 * k * times) / k for k in range(1, 30))
    elif nuisance == "crosstalk":
        added = 0.25 * walk.audio.sum(1, keepdims=True) + 0.1 * level * np.random.default_rng(0).normal(
            size=times.shape
        )
    else:
        fan = simulate(walk.scene.model_copy(update={"path": "still", "sound": "noise"})).audio
        added = 0.4 * level * fan / fan.std()
    result = calibrate(walk.audio + added, sample_rate=16000)
    assert result.status == "ok"
    assert error_of(result, walk.microphones) < 0.01


@pytest.mark.parametrize(
    ("path", "seconds", "advice"), [("still", 4, "still_or_distant_source"), ("level", 20, "vary_height")]
)
def test_a_poor_walk_is_named(path, seconds, advice):
    """With no echoes to settle a level one, which is long enough to turn: its first 10 s are nearly straight."""
    result = calibrate(simulate(Scene(path=path, seconds=seconds, rt60=0)).audio, sample_rate=16000)
    assert result.status != "ok"
    assert advice in (result.findings[0].code, *result.findings[0].remedies)


@pytest.mark.parametrize(("level", "cause"), [(0, "silent_recording"), (1, "no_common_sound")])
def test_silence_and_unrelated_channels_fail(level, cause):
    result = calibrate(level * np.random.default_rng(0).normal(size=(80000, 7)), sample_rate=16000)
    assert result.status == "failed"
    assert cause in codes(result)
    assert np.isnan(result.positions).all()


def test_channels_and_times_can_be_chosen(walk_folder):
    settings = {"input.channels": "2-6,7,8", "input.start": 1, "input.end": 11}
    result = calibrate(walk_folder, settings=settings, truth=walk_folder / "truth.json")
    assert [microphone.channel for microphone in result.microphones] == [2, 3, 4, 5, 6, 7, 8]
    assert 1 <= result.sources[0].time < result.sources[-1].time <= 11
    assert result.truth.rmse < 0.01


def test_a_mix_and_a_processed_copy_are_named_and_left_unplaced(walk):
    levelled = np.roll(np.tanh(20 * walk.audio[:, 2]), 50)
    result = calibrate(np.column_stack([walk.audio @ np.linspace(1, 0.2, 8), levelled, walk.audio]), sample_rate=16000)
    assert np.flatnonzero(np.isnan(result.sigmas)).tolist() == [0, 1]
    assert finding_in(result, "mix_channel").channels == [1]
    copy = finding_in(result, "processed_copy")
    assert (copy.channels, copy.values["original"]) == ([2], "mic5")


@pytest.mark.parametrize("samples", [1, 85])
def test_late_inputs_are_told_in_samples(walk, samples):
    audio = np.column_stack([walk.audio[:, :4], np.roll(walk.audio[:, 4:], samples, axis=0)])
    result = calibrate(audio, sample_rate=16000)
    assert result.status == "ok"
    assert 16000 * np.array(result.delays) == pytest.approx([0] * 4 + [samples] * 4, abs=0.3)
    late = finding_in(result, "channel_delays")
    assert (late.channels, late.values["samples"]) == ([5, 6, 7, 8], pytest.approx([samples] * 4, abs=0.3))
    assert error_of(result, walk.microphones) < 0.005


def test_ultrasonic_calls_choose_their_own_band(cli, tmp_path, monkeypatch):
    rate, rng, times = 192000, np.random.default_rng(0), np.arange(1000) / 192000
    call = np.sin(2 * np.pi * (90000 * times - 65000 * times**2 / (2 * times[-1]))) * np.hanning(1000)
    _, points, sources = scattered(8, 30)
    turns = np.exp(-2j * np.pi * np.fft.rfftfreq(36000, 1 / rate) * (0.05 + ranges(sources, points)[..., None] / 343))
    audio = np.fft.irfft(np.fft.rfft(call, 36000) * turns).transpose(0, 2, 1).reshape(-1, 8)
    result = calibrate(audio + rng.normal(0, 0.003, audio.shape), sample_rate=rate)
    assert (result.status, "ultrasonic" in codes(result)) == ("ok", True)
    assert error_of(result, points) < 0.003
    soundfile.write(tmp_path / "bats.wav", audio / 2 + rng.normal(0, 0.001, audio.shape), rate)
    monkeypatch.setattr("micsurvey.pipeline.jobs.compare.estimator_names", lambda: ["multistart"])
    assert re.search(r"(?m)^multistart +ok", cli("compare", tmp_path / "bats.wav", "--set", "search.trials=1")[1])


def test_echoes_correct_a_microphone_that_direct_sound_took_for_late():
    scene = Scene(aperture=5.88, furnished=True, seconds=31, sound="speech", rt60=0.29, snr=29, late={8: 8}, seed=5144)
    room = simulate(scene)
    result = calibrate(room.audio, sample_rate=16000)
    assert error_of(result, room.microphones) < 0.01
    assert np.argwhere(np.array(result.delays) > 4 / 16000).ravel().tolist() == [7]
